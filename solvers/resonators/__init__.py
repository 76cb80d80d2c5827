"""What the methods of all resonators share: from sweeps to resonances, and on to a material."""

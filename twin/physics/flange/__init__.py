"""The full-wave model of coaxial apertures in a flange, for the probe and the applicator."""

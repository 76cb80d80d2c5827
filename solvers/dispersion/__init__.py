"""Dispersion laws fitted to a result."""

"""Seeded sweeps with one everyday fault each, made without the twin, and how the solvers fare."""

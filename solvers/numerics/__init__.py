"""Numerical tools that know of no fixture."""

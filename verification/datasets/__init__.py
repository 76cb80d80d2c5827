"""Labelled synthetic measurements, for training and testing."""

"""Checks of the shared models against results that were found in another way.

The JSON files hold S-parameters from an independent hp finite-element solver, each checked against
a modal one. Units are SI, complex numbers are ``[real, imaginary]``, and conductors are perfect.
Each port is normalised to its own line. The planes are the flange, or the sample's faces.
"""

"""Ideal kernels that several families of fixtures use, as pure array functions."""

"""The command line."""

from epsmu.cli.program import application, main

__all__ = ["application", "main"]

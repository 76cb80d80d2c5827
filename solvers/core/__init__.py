"""What every method shares: its readings, its solution, the uncertainty, flags and the result."""

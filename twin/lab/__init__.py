"""What a laboratory knows, and so what a solver may see."""

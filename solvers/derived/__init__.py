"""What follows from eps and mu: the material's constants, and how a layer absorbs or shields."""

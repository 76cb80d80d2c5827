"""The error sources that several families of fixtures share, one module each."""

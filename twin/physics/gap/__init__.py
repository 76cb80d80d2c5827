"""A sample with air gaps in a coaxial line or a rectangular guide, by mode matching."""

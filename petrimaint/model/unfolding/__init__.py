"""A coloured, hierarchical net as a flat one with plain tokens."""

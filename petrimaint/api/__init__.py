"""The public functions, and how their results show in a notebook."""

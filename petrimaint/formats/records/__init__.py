"""Failure records, from tables as people keep them."""

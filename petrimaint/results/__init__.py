"""Frozen results: estimates, series and trace records."""

"""The page of an analytic policy."""

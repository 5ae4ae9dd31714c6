"""The page of a net."""

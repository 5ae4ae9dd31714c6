"""The immutable net: colours, typed expressions, hierarchy and checks."""

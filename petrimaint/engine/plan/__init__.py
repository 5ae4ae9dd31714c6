"""Works out from a net what to index, and in which order to look for bindings."""

"""The fixed part of every exploring kernel, in the kernel language like `engine.runtime`."""

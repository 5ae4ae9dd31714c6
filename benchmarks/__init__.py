"""Times petrimaint against other simulators, and against itself at larger sizes."""

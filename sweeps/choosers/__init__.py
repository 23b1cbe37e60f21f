"""Which points of a sweep to compute, and in which rounds."""

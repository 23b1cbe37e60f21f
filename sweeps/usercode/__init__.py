"""Finding, fingerprinting and calling a kernel or a function that a user wrote."""

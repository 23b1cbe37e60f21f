"""The kernel contract: how a model declares its parameters and outputs, and how it is run."""

"""Propagation and remote sensing."""

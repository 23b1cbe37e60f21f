"""Numerical methods that several kernels use."""

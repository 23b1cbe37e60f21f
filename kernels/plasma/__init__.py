"""Waves and particles in plasma."""

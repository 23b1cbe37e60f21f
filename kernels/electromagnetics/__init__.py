"""Scattering, antennas, gratings and waveguides."""

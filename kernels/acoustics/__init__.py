"""Acoustic waves and transducers."""

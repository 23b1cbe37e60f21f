"""Permittivity models, with exp(-i omega t): loss is a positive imaginary part."""

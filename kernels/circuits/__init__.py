"""Solid-state devices and circuits."""

"""Electron beams and the devices that use them."""

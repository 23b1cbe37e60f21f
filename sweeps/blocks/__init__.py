"""Blocks of points: their regions, their size, and computing one."""

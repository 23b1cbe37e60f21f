"""Modes of a hollow circular waveguide."""

from functools import cache

from scipy.special import jn_zeros, jnp_zeros


@cache
def cutoff_root(kind: str, azimuthal: int, radial: int) -> float:
    """The cutoff wavenumber times the radius: a zero of J_m' for "TE", of J_m for "TM"."""
    return float((jnp_zeros if kind == "TE" else jn_zeros)(abs(azimuthal), radial)[-1])

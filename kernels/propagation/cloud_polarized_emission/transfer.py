"""Radiative transfer through the cloud: the (v, h) brightness that leaves its base."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from ... import Array
from ...numerics.panels import gauss_panels
from .optics import Optics


class Cloud(NamedTuple):
    optics: Optics
    streams: int
    thickness: float
    temperature: float
    sky: Callable[[Array | float], Array]  # what enters the top, by direction cosine
    ground: Callable[[Array], Array]  # and the base


def _directions(streams: int) -> tuple[Array, Array]:
    """Direction cosines, crowded towards the horizon, and weights for both polarisations."""
    root, weights = gauss_panels([0, 1], streams)
    return root**2, np.tile(2 * root * weights, 2)


def _path_integrals(cloud: Cloud, view: float, rates: Array) -> tuple[Array, Array, Array]:
    """The transmission, and what arrives of sources that decay from the base and from the top."""
    own = cloud.optics.extinction(view)[:, np.newaxis] / view * cloud.thickness
    depths, path = rates * cloud.thickness, cloud.thickness / view
    from_base = path * exprel(-(depths + own))
    from_top = path * np.exp(-np.minimum(depths, own)) * exprel(-np.abs(depths - own))
    return np.exp(-own[:, 0]), from_base, from_top


@lru_cache(maxsize=16)
def _modes(optics: Optics, streams: int) -> tuple[Array, Array, Array]:
    """Decay rates, and the parts of each mode that run with its decay and against it."""
    cosine, weights = _directions(streams)
    extinction, slant, root = optics.extinction(cosine), np.tile(cosine, 2), np.sqrt(weights)
    loss = np.diag(extinction) - 2 * np.outer(root, root) * optics.phase_matrix(cosine, cosine)
    # The squared rates span up to 14 decades; singular values keep the small ones accurate.
    scale = (np.sqrt(extinction) / slant)[:, np.newaxis]
    vectors, rates, _ = np.linalg.svd(scale * np.linalg.cholesky(loss))
    total = scale * vectors / root[:, np.newaxis]
    total /= np.abs(total).max(axis=0)
    net = np.outer(slant / extinction, rates) * total
    return rates, (total + net) / 2, (total - net) / 2


def all_orders(cloud: Cloud, view: float) -> Array:
    cosine, weights = _directions(cloud.streams)
    rates, along, against = _modes(cloud.optics, cloud.streams)
    ground = np.tile(cloud.ground(cosine), 2) - cloud.temperature
    sky = np.tile(cloud.sky(cosine), 2) - cloud.temperature
    # The slab is its own mirror image, so even and odd illuminations separate.
    far = against * np.exp(-rates * cloud.thickness)
    even = np.linalg.solve(along + far, (ground + sky) / 2)
    odd = np.linalg.solve(along - far, (ground - sky) / 2)

    passed, from_base, from_top = _path_integrals(cloud, view, rates)
    sources = cloud.optics.phase_matrix(view, cosine) * weights @ (along + against)
    scattered = (sources * ((even + odd) * from_base + (even - odd) * from_top)).sum(axis=1)
    return cloud.temperature + (cloud.sky(view) - cloud.temperature) * passed + scattered


def first_order(cloud: Cloud, view: float, as_printed: bool) -> Array:
    optics = cloud.optics
    cosine, weights = _directions(cloud.streams)
    slant = np.tile(cosine, 2)
    passed, from_base, from_top = _path_integrals(cloud, view, optics.extinction(cosine) / slant)
    phase = optics.phase_matrix(view, cosine) * weights
    emitted = cloud.temperature * (1 - optics.albedo(cosine))
    if as_printed:
        source = cloud.temperature * (1 - optics.albedo(view) ** 2)
    else:
        source = cloud.temperature * (1 - optics.albedo(view))
        source += 2 * phase @ emitted / optics.extinction(view)
    entering = (cloud.ground(slant) - emitted) * from_base + (cloud.sky(slant) - emitted) * from_top
    return cloud.sky(view) * passed + source * (1 - passed) + (phase * entering).sum(axis=1)

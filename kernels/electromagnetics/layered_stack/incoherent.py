"""Stacks with thick layers: coherent groups between them, joined by intensity."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ... import Array
from .coherent import Response, Wave, respond


def respond_incoherently(
    wave: Wave,
    front: Array,
    slabs: Sequence[tuple[Array, Any]],
    back: Array | None,
    thick: Sequence[int],
    fluxes: bool,
) -> Response:
    """As `respond`, with the phase averaged across the slabs at the positions `thick`."""
    groups = [slabs[start + 1 : stop] for start, stop in pairwise([-1, *thick, len(slabs)])]
    media = [front, *(slabs[position][0] for position in thick)]
    last = respond(wave, media[-1], groups[-1], back, fluxes)

    # Upwards: what all that lies below sends back, and passes on, per unit incident intensity.
    reflectance, transmitted, flux = last.reflectance, last.transmitted, last.flux
    for index in reversed(range(len(thick))):
        above, inside = media[index], media[index + 1]
        down = respond(wave, above, groups[index], inside, fluxes)
        up = respond(wave, inside, groups[index][::-1], above, fluxes)
        root = np.sqrt(inside - wave.ambient * (1 - wave.cos_squared))
        survives = np.exp(-2 * wave.wavenumber * root.imag * slabs[thick[index]][1])
        echo = survives**2 * reflectance
        escapes = 1 - up.reflectance * echo
        # Where nothing escapes the layer, nothing has entered it either.
        entering = np.abs(down.t) ** 2 / np.where(escapes == 0, np.inf, escapes)
        arriving, returning = entering * survives, entering * echo
        reflectance = down.reflectance + returning * np.abs(up.t) ** 2
        transmitted = transmitted * arriving
        if fluxes:
            within = down.flux - returning[..., np.newaxis] * up.flux[..., ::-1]
            flux = np.concatenate([within, arriving[..., np.newaxis] * flux], axis=-1)
    undefined = np.asarray(complex(np.nan, np.nan))
    return Response(undefined, undefined, reflectance, transmitted, flux)

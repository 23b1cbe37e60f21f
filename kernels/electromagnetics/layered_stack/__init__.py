"""Reflection, transmission and absorption of a plane wave by a stack of layers.

For radomes, coatings, absorbers, and ice or snow over soil. In a medium of permittivity eps,

    q = sqrt(eps - ambient sin^2 angle),    Y = q (s) or q / eps (p).

The tangential fields (U, V) are (E, H) for s and (H, E) for p. They start as (1, Y) in the
substrate, and with P = exp(i k0 q thickness) each layer turns them into

    U' P = U + (1 - P^2) (V / Y - U) / 2,    V' P = V + (1 - P^2) (Y U - V) / 2.

Only decaying exponentials occur, so opaque layers cannot overflow. At the top,
r = (Y U - V) / (Y U + V). For p, `r` is the ratio of magnetic fields; `t` is that of electric
fields for both polarisations.

Across a layer with `coherent = false` intensities add instead of fields. That suits a layer many
wavelengths thick in which the wave travels; `r` and `t` are then NaN.

## Validation
The `tmm` package on random coherent and incoherent stacks; Fresnel's formulas, Brewster's angle and
frustrated total reflection; energy balance and reciprocity.

## Limits and departures from the paper
Layers are flat, isotropic and non-magnetic. The paper names the interference effects that the
examples show, but prints no equations; the method is the textbook one.
"""

import numpy as np

from ... import (
    Array,
    Batch,
    Dimension,
    Medium,
    Output,
    Results,
    choice,
    medium,
    real,
    require,
)
from ...media.base import SPEED_OF_LIGHT
from ...numerics.layers import Group, Layer, count_layers, flatten, stack
from .coherent import Wave, respond
from .incoherent import respond_incoherently


class LayeredStack(Batch):
    citation = "A. V. Kozar, on interference effects in layered structures (2004)"

    frequency: Array = real(1e10, "Hz", "frequency of the wave", above=0)
    angle: Array = real(0, "rad", "of incidence, from the normal", least=0, below=np.pi / 2)
    polarization: str = choice(
        "s", ["s", "p"], "E or H along the layers", aliases={"TE": "s", "TM": "p"}
    )
    ambient: Medium = medium(1, "where the wave comes from; lossless")
    substrate: Medium = medium(1, "the half-space behind the layers", pec=True)
    layers: tuple[Layer | Group, ...] = stack([], "from the ambient side")

    outputs = {
        "reflectance": Output("fraction of the power reflected", scale="power"),
        "transmittance": Output("fraction that enters the substrate", scale="power"),
        "absorptance": Output("fraction absorbed in the layers", scale="power"),
        "r": Output("reflection coefficient", complex=True, scale="field"),
        "t": Output("transmission coefficient", complex=True, scale="field"),
        "layer_absorptance": Output(
            "fraction absorbed in each layer", dims=("layer",), scale="power", optional=True
        ),
    }
    dimensions = {"layer": Dimension("position from the ambient side, groups written out")}

    def check(self) -> None:
        count_layers(self.layers)
        ambient = self.ambient.at(self.frequency)
        lossless = (ambient.imag == 0) & (ambient.real > 0)
        require(lossless, "ambient", "must be lossless, with a positive permittivity")

    def compute(self) -> Results:
        ambient = self.ambient.at(self.frequency)
        wave = Wave(
            wavenumber=2 * np.pi / SPEED_OF_LIGHT * self.frequency,
            ambient=ambient.real,
            cos_squared=np.square(np.cos(self.angle)),
            magnetic=self.polarization == "p",
        )
        layers = flatten(self.layers)
        media = {id(layer.medium): layer.medium for layer in layers}
        permittivity = {key: material.at(self.frequency) for key, material in media.items()}
        slabs = [(permittivity[id(layer.medium)], layer.thickness) for layer in layers]
        substrate = None if self.substrate.is_pec else self.substrate.at(self.frequency)
        per_layer = self.wants("layer_absorptance")

        thick = [position for position, layer in enumerate(layers) if not layer.coherent]
        if thick:
            response = respond_incoherently(wave, ambient, slabs, substrate, thick, per_layer)
        else:
            response = respond(wave, ambient, slabs, substrate, per_layer)

        incident = np.cos(self.angle) * ambient.real ** (-0.5 if wave.magnetic else 0.5)
        transmittance = response.transmitted / incident
        t = response.t
        if wave.magnetic and substrate is not None and self.wants("t"):
            t = t / np.sqrt(np.where(substrate == 0, 1e-30, substrate) / ambient.real)
        results = {
            "reflectance": response.reflectance,
            "transmittance": transmittance,
            "absorptance": 1 - response.reflectance - transmittance,
            "r": response.r,
            "t": t,
        }
        if per_layer:
            results["layer_absorptance"] = -np.diff(response.flux) / incident[..., np.newaxis]
        return results

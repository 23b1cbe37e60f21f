"""Anharmonic mode shapes of an AT-cut quartz lens resonator.

The paper's fit to computed surface displacements of the modes n15, n33 and n51, for shaping
electrodes that favour or suppress them. With n the overtone, r the radius, c the curvature ratio
and L = log10 c,

    s = n (r c^(v1 + v2 L))^2
    displacement = sum over j = 0 to 3 of (k_j L + b_j) P_j exp(-e_j s) cos(2 j azimuth)
    P = (1 - a2 s + a3 s^2,  a4 s (1 - a5 s),  a6 s^2,  a7 s^3)

## Validation
All 108 fitted values of the paper's Table 3, whose radii are printed to two digits.

## Limits and departures from the paper
- The fit differs from the full solution in that table by up to 0.10.
- The relative radius and the reduced radius of the sphere are defined in an earlier paper. Both
  stay dimensionless here; converting them to metres needs that source.
- Eq. (5) is read as v1 + v2 log10 c, and eq. (1) as a sum over the harmonics 0, 2, 4 and 6. Table 3
  confirms both. The "n=15" of the title is a mode's label, not an overtone.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import Array, Batch, Output, Results, integer, real, require
from ..contract.fields import Choice, Integer


class _Fit(NamedTuple):
    v: tuple[float, ...]
    k: tuple[float, ...]
    b: tuple[float, ...]
    a: tuple[float, ...]
    e: tuple[float, ...]


_FITS = {
    "15": _Fit(
        v=(0.11055, 0.02105),
        k=(0.1210, 0.0685, -0.0595, -0.0229),
        b=(0.4326, 0.4843, 0.5140, 0.1123),
        a=(17.13, 37.29, 21.34, 2.91, 40.14, 60.33),
        e=(4.17, 4.26, 4.66, 4.33),
    ),
    "33": _Fit(
        v=(0.0925, 0.0238),
        k=(-0.0106, -0.1305, -0.0315, 0.0235),
        b=(0.7762, 0.4830, -0.7213, -0.1863),
        a=(18.10, 41.82, 22.90, 2.54, 37.78, 68.54),
        e=(4.50, 5.43, 4.52, 4.52),
    ),
    "51": _Fit(
        v=(0.0761, 0.0268),
        k=(-0.0235, -0.0185, 0.0335, -0.0011),
        b=(0.8697, -0.5750, 0.1640, 0.0434),
        a=(18.10, 41.82, 22.57, 3.05, 25.32, 56.16),
        e=(4.60, 4.56, 3.70, 4.23),
    ),
}


class _Mode(Choice):
    """The labels look like numbers, and an axis delivers them as such."""

    def read(self, given: Any) -> str:
        return super().read(given if isinstance(given, str) else str(Integer().read(given)))


class QuartzLensModes(Batch):
    citation = "I. I. Postnikov, Izv. VUZ Radiofizika 33(10), 1176-1180 (1990)"

    mode: Any = _Mode("15", "the two anharmonic indices", options=tuple(_FITS))
    overtone: int = integer(1, "n, odd", least=1, most=9999)
    curvature_ratio: Array = real(
        100, "", "reduced radius of the sphere over the centre thickness", least=10, most=1000
    )
    radius: Array = real(0, "", "the paper's relative radius", least=0, most=1)
    azimuth: Array = real(0, "rad", "in the plane of the plate")

    outputs = {"displacement": Output("signed; its largest modulus is about 1", scale="field")}

    def check(self) -> None:
        require(self.overtone % 2 == 1, "overtone", "must be odd")

    def compute(self) -> Results:
        fit, decades = _FITS[self.mode], np.log10(self.curvature_ratio)
        confinement = np.exp((fit.v[0] + fit.v[1] * decades) * np.log(self.curvature_ratio))
        s = self.overtone * np.square(self.radius * confinement)
        a2, a3, a4, a5, a6, a7 = fit.a
        radial = 1 - a2 * s + a3 * s * s, a4 * s * (1 - a5 * s), a6 * s * s, a7 * s * s * s
        harmonics = (
            (k * decades + b) * shape * np.exp(-e * s) * np.cos(2 * j * self.azimuth)
            for j, (k, b, e, shape) in enumerate(zip(fit.k, fit.b, fit.e, radial, strict=True))
        )
        return {"displacement": sum(harmonics)}

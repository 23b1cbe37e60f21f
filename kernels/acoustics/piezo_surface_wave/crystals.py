"""The constants of piezoelectric crystals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import Array, Record, many, real, require
from ...contract.fields import Choice, Field
from ...media.base import VACUUM_PERMITTIVITY

# Units that make all three tensors of order one; the piezoelectric one is their geometric mean.
STIFFNESS_UNIT, PERMITTIVITY_UNIT, PIEZOELECTRIC_UNIT = 1e11, 1e-9, 10.0
VACUUM = VACUUM_PERMITTIVITY / PERMITTIVITY_UNIT
_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])

Matrix = tuple[tuple[float, ...], ...]


def _matrix(rows: int, columns: int, unit: str, doc: str) -> Any:
    return many(many(real(unit=unit), length=columns), doc=doc, length=rows)


class Crystal(Record):
    stiffness: Matrix = _matrix(6, 6, "Pa", "at constant field")
    piezoelectric: Matrix = _matrix(3, 6, "C/m^2", "stress constants")
    permittivity: Matrix = _matrix(3, 3, "", "relative, at constant strain")
    density: float = real(unit="kg/m^3", doc="mass density", above=0)

    def check(self) -> None:
        for name in ("stiffness", "permittivity"):
            matrix = np.array(getattr(self, name))
            symmetric = np.abs(matrix - matrix.T) <= 1e-9 * np.abs(matrix).max()
            require(symmetric, name, "must be symmetric; fill in both triangles")
            require(np.linalg.eigvalsh(matrix) > 0, name, "must be positive definite")

    def moduli(self, axes: Array) -> Array:
        """The scaled tensor E_iJKl along rows of `axes`; the fourth J and K are the potential."""
        moduli = np.empty((3, 4, 4, 3))
        piezoelectric = np.array(self.piezoelectric)[:, _VOIGT] / PIEZOELECTRIC_UNIT
        moduli[:, :3, :3] = np.array(self.stiffness)[_VOIGT][..., _VOIGT] / STIFFNESS_UNIT
        moduli[:, :3, 3] = piezoelectric.transpose(1, 2, 0)
        moduli[:, 3, :3] = piezoelectric
        moduli[:, 3, 3] = -VACUUM * np.array(self.permittivity)
        extended = np.eye(4)
        extended[:3, :3] = axes
        for rotation in (axes, extended, extended, axes):
            moduli = np.tensordot(moduli, rotation, (0, 1))
        return moduli


def _class_mm2(
    normal: list[list[float]],
    shear: list[float],
    polar: list[float],
    transverse: tuple[float, float],
    permittivity: list[float],
    density: float,
) -> Crystal:
    """Stiffnesses are in GPa; `polar` holds e31, e32, e33, and `transverse` e15, e24."""
    stiffness, piezoelectric = np.diag([0.0, 0.0, 0.0, *shear]), np.zeros((3, 6))
    stiffness[:3, :3] = normal
    piezoelectric[2, :3] = polar
    piezoelectric[0, 4], piezoelectric[1, 3] = transverse
    return Crystal(
        stiffness=1e9 * stiffness,
        piezoelectric=piezoelectric,
        permittivity=np.diag(permittivity),
        density=density,
    )


NAMED = {
    "KNbO3": _class_mm2(
        normal=[[226, 96, 68], [96, 270, 101], [68, 101, 186]],
        shear=[74.3, 25, 99.5],
        polar=[2.46, -1.1, 4.4],
        transverse=(5.16, 11.7),
        permittivity=[37, 780, 24],
        density=4630,
    ),
    "PKN": _class_mm2(
        normal=[[166, 37, 45], [37, 161, 41], [45, 41, 124]],
        shear=[31, 30, 63],
        polar=[0.4, 1.4, 6.9],
        transverse=(14, 15),
        permittivity=[810, 680, 81],
        density=6144,
    ),
}


@dataclass(frozen=True)
class CrystalField(Field):
    def read(self, given: Any) -> Crystal:
        if isinstance(given, Mapping):
            return Crystal(**given)
        return NAMED[Choice(options=tuple(NAMED)).read(given)]

    def allowed(self) -> str:
        return f"{', '.join(NAMED)}, or {{{', '.join(Crystal.parameters)}}}"

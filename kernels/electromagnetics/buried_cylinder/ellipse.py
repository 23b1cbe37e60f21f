"""An ellipse, by discrete sources. Fields even and odd in x are solved apart, on its right half."""

import math

import numpy as np
from scipy.linalg import lstsq
from scipy.special import ellipe

from ... import Array
from ...numerics.bessel import hankel_waves
from .body import Body, Outline, Scattered
from .spectrum import Path


def points_needed(outline: Outline, wavenumber: float) -> float:
    """Five to a wavelength along the boundary, and at least 96."""
    minor, major = sorted([outline.half_width, outline.half_height])
    return max(96, 10 * major * ellipe(1 - (minor / major) ** 2) * wavenumber / np.pi)


class Ellipse(Body):
    def __init__(
        self,
        outline: Outline,
        air: float,
        soil: complex,
        inside: complex,
        points: int | None,
        similarity: float,
    ) -> None:
        super().__init__(outline, air, soil, inside)
        self.points, self.similarity = (
            points or points_needed(outline, max(abs(soil), abs(inside))),
            similarity,
        )
        self.goal = np.inf if points else 1e-3

    def scatter(self, path: Path, spectra: Array, refinement: float) -> Scattered:
        # Even rows are the points that are matched, and odd rows those midway that check them.
        half = math.ceil(self.points * refinement / 2)
        t = np.pi * (np.arange(2 * half - 1) + 1) / (2 * half) - np.pi / 2
        x, y = self.outline.at(t)
        normal = np.array(
            [self.outline.half_height * np.cos(t), self.outline.half_width * np.sin(t)]
        )
        normal /= np.hypot(*normal) * abs(self.soil)
        (source_x, source_y), outer = self._sources(round(self.similarity * half))
        matched = np.tile(np.arange(len(t)) % 2 == 0, 2)

        def plane_waves(way: Path, mirror: int = 1) -> Array:
            values = np.exp(1j * (np.outer(mirror * x, way.q) - np.outer(y, way.in_soil)))
            return np.vstack(
                [
                    values,
                    1j
                    * (np.outer(mirror * normal[0], way.q) - np.outer(normal[1], way.in_soil))
                    * values,
                ]
            )

        def launched(way: Path, mirror: int) -> Array:
            return np.exp(
                -1j * (np.outer(mirror * source_x, way.q) + np.outer(source_y, way.in_soil))
            )

        def cylindrical(wavenumber: complex, sources: tuple[Array, Array], mirror: int) -> Array:
            apart_x, apart_y = (
                np.subtract.outer(x, mirror * sources[0]),
                np.subtract.outer(y, sources[1]),
            )
            distance = np.hypot(apart_x, apart_y)
            value, slope = hankel_waves(wavenumber, distance)
            lean = (
                apart_x * normal[0, :, np.newaxis] + apart_y * normal[1, :, np.newaxis]
            ) / distance
            return np.vstack([value, -wavenumber * lean * slope])

        echoes = plane_waves(self.echo_path) * self.echo_path.off_underside()

        def equations(mirror: int) -> Array:
            direct = 0.25j * cylindrical(self.soil, (source_x, source_y), mirror)
            outside = direct + echoes @ launched(self.echo_path, mirror).T
            return np.hstack([outside, -cylindrical(self.inside, outer, mirror)])

        right, left = equations(1), equations(-1)
        arriving = plane_waves(path)
        strengths, misfits, references = [], [], []
        for parity in 1, -1:
            # The nodes of a path come in the order q, then -q.
            incident = (
                arriving @ (spectra + parity * np.roll(spectra, len(spectra) // 2, axis=0)) / 2
            )
            system = right + parity * left
            scale = 1 / np.linalg.norm(system[matched], axis=0)
            fit = lstsq(system[matched] * scale, -incident[matched], 1e-14, lapack_driver="gelsy")
            solution = scale[:, np.newaxis] * fit[0]  # type: ignore
            strengths.append(solution[: len(source_x)].T)
            misfits.append(system[~matched] @ solution + incident[~matched])
            references.append(incident[~matched])

        def outgoing(way: Path) -> Array:
            even, odd = strengths
            return (even + odd) @ launched(way, 1) + (even - odd) @ launched(way, -1)

        return Scattered(outgoing, np.vstack(misfits), np.vstack(references))

    def _sources(self, count: int) -> list[tuple[Array, Array]]:
        """For the field outside, on a smaller ellipse; for that inside, on a larger one.

        They are confocal with the body, so as to enclose the field's singularities at its foci.
        """
        _, width, height, depth = self.outline
        t, found = np.pi * (np.arange(count) + 0.5) / count - np.pi / 2, []
        for scale in self.similarity, 2 - self.similarity:
            growth = min(width, height) ** 2 * (scale**2 - 1)
            found.append(
                Outline(
                    "ellipse", math.sqrt(width**2 + growth), math.sqrt(height**2 + growth), depth
                ).at(t)
            )
        return found

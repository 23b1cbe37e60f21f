"""A medium known from a table of measurements."""

from functools import cached_property
from typing import Any

import numpy as np

from ..contract.fields import Field, complex_number, flag, many, real
from ..contract.kernel import Array
from ..contract.record import Record, record, require
from ..errors import InputError
from .base import VACUUM_PERMITTIVITY, Medium
from .simple import require_passive


class Columns(Record):
    name = "material table"

    frequency: tuple[float, ...] = many(real(unit="Hz", above=0), least=2)
    permittivity: tuple[complex, ...] | None = many(complex_number(), None)
    permittivity_real: tuple[float, ...] | None = many(real(), None)
    permittivity_imag: tuple[float, ...] | None = many(real(), None)
    loss_tangent: tuple[float, ...] | None = many(real(least=0), None)
    conductivity: tuple[float, ...] | None = many(real(unit="S/m", least=0), None)

    def check(self) -> None:
        one = (self.permittivity is None) != (self.permittivity_real is None)
        require(one, "", "needs one column called permittivity or permittivity_real")
        losses = [self.permittivity_imag, self.loss_tangent, self.conductivity]
        require(
            sum(loss is not None for loss in losses) + np.any(np.imag(self.permittivity or 0)) <= 1,
            "",
            "gives the loss twice; keep one of permittivity_imag, loss_tangent and conductivity",
        )
        lengths = {len(column) for column in self._values() if column is not None}
        require(len(lengths) == 1, "", "has columns of different lengths")
        values, counts = np.unique(self.frequency, return_counts=True)
        twice = values[counts.argmax()]
        require(counts == 1, "frequency", f"{twice:g} Hz stands twice; keep one row for it")


class Table(Medium):
    """Measured values, interpolated linearly in frequency and never extrapolated."""

    table: Columns = record(Columns, doc="a CSV file")
    source: Any = Field("", "where the table came from")
    gain: bool = flag(False, "allow a negative imaginary part")

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        columns = self.table
        frequency = np.array(columns.frequency)
        value = np.array(columns.permittivity or columns.permittivity_real, complex)
        value += 1j * np.array(columns.permittivity_imag or 0)
        value += 1j * np.real(value) * np.array(columns.loss_tangent or 0)
        omega = 2 * np.pi * frequency
        value += 1j * np.array(columns.conductivity or 0) / (omega * VACUUM_PERMITTIVITY)
        order = np.argsort(frequency)
        return frequency[order], value[order]

    def check(self) -> None:
        require_passive(self._nodes[1], self.gain)

    def check_band(self, frequency: Any) -> None:
        low, high = self._nodes[0][[0, -1]]
        for asked in np.min(frequency), np.max(frequency):
            if not low * (1 - 1e-12) <= asked <= high * (1 + 1e-12):
                raise InputError(
                    f"{asked:g} Hz is outside the material table, which covers {low:g} to "
                    f"{high:g} Hz; narrow the sweep or extend the table",
                    "frequency",
                )

    def at(self, frequency: Any) -> Array:
        self.check_band(frequency)
        return np.asarray(np.interp(frequency, *self._nodes))

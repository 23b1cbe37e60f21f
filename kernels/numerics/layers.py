"""Planar stacks, as kernels take them."""

from collections.abc import Iterable
from typing import Any

from .. import Medium, Record, flag, integer, many, medium, real, record, require

MOST_LAYERS = 10_000


class Layer(Record):
    medium: Medium = medium(doc="the layer's material")
    thickness: Any = real(unit="m", doc="thickness", least=0)
    coherent: bool = flag(True, "false for a thick layer whose phase is averaged")


class Group(Record):
    repeat: int = integer(doc="how many times the group stands", least=0, most=MOST_LAYERS)
    layers: tuple["Layer | Group", ...]

    def check(self) -> None:
        count_layers([self])


def stack(default: Any, doc: str) -> Any:
    """A parameter that lists layers and repeated groups of them."""
    return many(record(Layer, Group), default, doc, most=MOST_LAYERS)


# Groups nest, so this one can only be declared once the class exists.
Group.parameters["layers"] = stack(..., "the layers of one period")


def count_layers(items: Iterable[Layer | Group]) -> int:
    """The number of layers once groups are written out; refuses too many."""
    count = sum(1 if isinstance(x, Layer) else x.repeat * count_layers(x.layers) for x in items)
    require(count <= MOST_LAYERS, "layers", f"makes {count:,} layers; the limit is {MOST_LAYERS:,}")
    return count


def flatten(items: Iterable[Layer | Group]) -> list[Layer]:
    """The layers in order, groups written out."""
    return [
        layer
        for item in items
        for layer in ([item] if isinstance(item, Layer) else flatten(item.layers) * item.repeat)
    ]

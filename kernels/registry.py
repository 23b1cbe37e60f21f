"""Finds kernels by name, and imports none until it is used."""

import ast
import importlib
import pkgutil
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from .errors import unknown

ENTRY_POINT_GROUP = "radiosweep.kernels"
_NOT_FAMILIES = {"contract", "media", "numerics"}


@dataclass(frozen=True)
class Entry:
    name: str
    family: str
    module: str
    attribute: str | None = None  # for other packages' kernels
    file: Path | None = None  # for those shipped here

    def load(self) -> Any:
        module = importlib.import_module(self.module)
        if self.attribute:
            return getattr(module, self.attribute)
        classes = (value for value in vars(module).values() if isinstance(value, type))
        return next(kind for kind in classes if getattr(kind, "name", None) == self.name)

    def description(self) -> str:
        """The model's documentation: the docstring of its module, or of a plug-in itself."""
        if self.file is None:
            return self.load().__doc__ or ""
        return ast.get_docstring(ast.parse(self.file.read_bytes())) or ""


@cache
def entries() -> dict[str, Entry]:
    """Every public module in a family's folder is a kernel; so is every entry point."""
    found = {
        point.name: Entry(point.name, "plug-ins", point.module, point.attr)
        for point in entry_points(group=ENTRY_POINT_GROUP)
    }
    root = Path(__file__).parent
    for family in pkgutil.iter_modules([str(root)]):
        if not family.ispkg or family.name in _NOT_FAMILIES:
            continue
        for _, name, is_folder in pkgutil.iter_modules([str(root / family.name)]):
            if not name.startswith("_"):
                file = root / family.name / (f"{name}/__init__.py" if is_folder else f"{name}.py")
                module = f"{__package__}.{family.name}.{name}"
                found[name] = Entry(name, family.name, module, file=file)
    return dict(sorted(found.items(), key=lambda item: (item[1].family, item[0])))


def find(name: str) -> Entry:
    if name not in entries():
        raise unknown("kernel", name, entries())
    return entries()[name]

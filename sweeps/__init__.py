"""What a sweep is: its spec, its archive, and the answers that come from one."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .answers.answer import Answer
    from .answers.evaluation import evaluate
    from .answers.opening import open_archive
    from .spec.sweep import Sweep

__all__ = ["Answer", "Sweep", "evaluate", "open_archive"]
_HOMES = {
    "Answer": ".answers.answer",
    "Sweep": ".spec.sweep",
    "evaluate": ".answers.evaluation",
    "open_archive": ".answers.opening",
}


def __getattr__(name: str) -> Any:
    # On first use, since workers import this package too, and xarray takes a second to load.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)

"""What a sweep is: its spec, its archive, and the answers that come from one."""

from .evaluation import evaluate
from .spec import Sweep

__all__ = ["Sweep", "evaluate"]

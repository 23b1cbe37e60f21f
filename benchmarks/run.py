"""Prints every benchmark as one table. With names, such as `pipeline`, only those."""

import importlib
import sys
from pathlib import Path

from measure import show

names = sys.argv[1:] or [path.stem[6:] for path in sorted(Path(__file__).parent.glob("bench_*.py"))]
show(row for name in names for row in importlib.import_module(f"bench_{name}").rows())

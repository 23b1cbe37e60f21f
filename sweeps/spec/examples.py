"""The example specs that ship with radiosweep."""

from pathlib import Path

from ...kernels.errors import unknown

FOLDER = Path(__file__).parents[1] / "examples"


def examples() -> dict[str, Path]:
    """By name: that of a kernel, then a hyphen and a word for each study but its first."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)}


def example(name: str) -> Path:
    if name not in examples():
        raise unknown("example", name, examples())
    return examples()[name]

"""Writes the pages made from the code: `python docs/build.py reference validation gallery`."""

import itertools
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import pytest

from radiosweep.flows import run_sweep
from radiosweep.kernels import registry
from radiosweep.sweeps import open_archive
from radiosweep.sweeps.spec.examples import example
from radiosweep.sweeps.views.reference import kernel_page, markdown_table

DOCS = Path(__file__).parent
MADE = "<!-- Made by `make docs`; edit the source, not this page. -->"
GALLERY = (
    *("buried_cylinder", "graphene_grating", "stepped_horn", "volume_scatterer"),
    *("photonic_crystal_refraction", "fdtd", "gyrotron_dynamics", "laser_plasma_pic"),
)


def shipped() -> list[registry.Entry]:
    return [entry for entry in registry.entries().values() if entry.file]


def page(*parts: str) -> str:
    return "\n\n".join([MADE, *parts]) + "\n"


def reference_pages() -> dict[str, str]:
    index = ["# Kernels", "`radiosweep kernels NAME` shows the same pages."]
    for family, entries in itertools.groupby(shipped(), lambda entry: entry.family):
        rows = [(f"[`{x.name}`]({x.name}.md)", x.description().partition("\n")[0]) for x in entries]
        index += [f"## {family.capitalize()}", markdown_table(["kernel", "computes"], rows)]
    return {"README.md": page(*index)} | {
        f"{x.name}.md": page(kernel_page(x.name)) for x in shipped()
    }


def reference() -> None:
    (DOCS / "kernels").mkdir(exist_ok=True)
    for name, text in reference_pages().items():
        (DOCS / "kernels" / name).write_text(text, "utf-8")


class Comparisons:
    """A pytest plug-in that keeps the largest error of each comparison in each kernel's tests."""

    def __init__(self) -> None:
        self.errors: dict[str, dict[tuple[str, str], float]] = defaultdict(dict)

    def pytest_runtest_logreport(self, report: Any) -> None:
        module = Path(report.location[0]).stem.removeprefix("test_")
        names = [x.name for x in shipped() if f"{module}_".startswith(f"{x.name}_")]
        for key, (against, error, kind) in report.user_properties if names else ():
            if key == "comparison":
                known = self.errors[names[0]]
                known[against, kind] = max(error, known.get((against, kind), 0))


def validation() -> None:
    found, tests = Comparisons(), DOCS.parent / "tests" / "kernels"
    arguments = [
        str(tests),
        "-q",
        "-n2",
        "--dist=loadfile",
        f"--ignore={tests}/test_conformance.py",
    ]
    if pytest.main(arguments, plugins=[found]):
        sys.exit("the kernels' tests must pass first")
    rows = []
    for entry in shipped():
        for number, ((against, kind), error) in enumerate(sorted(found.errors[entry.name].items())):
            link = f"[`{entry.name}`](kernels/{entry.name}.md)" * (number == 0)
            rows.append((link, against, f"{error:.1e} {kind}" if error else "none"))
    introduction = (
        "What the tests compare each kernel with, and the largest difference that they measure. "
        '"A separate implementation" means values computed by other code from the same equations, '
        "which checks the coding but not the model. Differences from a paper include its rounding, "
        "and those of Monte Carlo kernels their sampling error."
    )
    table = markdown_table(["kernel", "checked against", "largest difference"], rows)
    (DOCS / "validation.md").write_text(page("# Validation", introduction, table), "utf-8")


def gallery() -> None:
    (DOCS / "gallery").mkdir(exist_ok=True)
    parts = [
        "# Gallery",
        "Each is `radiosweep plot` of the sweep that `radiosweep example NAME` prints.",
    ]
    for name in GALLERY:
        with tempfile.TemporaryDirectory() as folder:
            run_sweep(example(name), Path(folder, "a.zarr"), prefect=False)
            open_archive(Path(folder, "a.zarr")).plot().savefig(
                DOCS / "gallery" / f"{name}.png", dpi=70
            )
        comments = itertools.takewhile(
            lambda x: x.startswith("#"), example(name).read_text().splitlines()
        )
        caption = " ".join(line.lstrip("# ") for line in comments)
        parts += [f"## [`{name}`](kernels/{name}.md)", caption, f"![{name}](gallery/{name}.png)"]
    (DOCS / "gallery.md").write_text(page(*parts), "utf-8")


if __name__ == "__main__":
    for part in sys.argv[1:]:
        {"reference": reference, "validation": validation, "gallery": gallery}[part]()

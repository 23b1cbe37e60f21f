"""Answers from a 4 GB archive, against hand-written xarray with Dask."""

import sys
from collections.abc import Iterator

from commands import COMMAND, run_sweep, scratch, span, timed, write_spec
from measure import Row, show

MODEL = """
from radiosweep.kernels import Batch, Output, real

class Saddle(Batch):
    frequency, x, y = real(1.0), real(1.0), real(1.0)
    outputs = {"loss": Output()}

    def compute(self):
        return {"loss": (self.frequency - self.x) ** 2 + self.y}
"""
BY_HAND = (
    "import sys, xarray; print(float(xarray.open_zarr(sys.argv[1]).loss.max('frequency').min()))"
)


def rows() -> Iterator[Row]:
    with scratch() as folder:
        (folder / "model.py").write_text(MODEL)
        write_spec(
            folder,
            kernel="model.py:Saddle",
            axes={"frequency": span(2001), "x": span(501), "y": span(501)},
        )
        run_sweep(folder)
        archive = folder / "sweep.zarr"
        query = COMMAND, "query", archive, "loss"
        ours = min(timed(*query, "-t", "max frequency", "-t", "argmin") for _ in range(2))
        peer = min(timed(sys.executable, "-c", BY_HAND, archive) for _ in range(2))
        spectrum = timed(*query, "-s", "x=0.5", "-s", "y=0.2").seconds
    assert peer.output.strip() in ours.output
    work = "best of the worst over a 4 GB archive: time"
    yield Row(
        work,
        f"{ours.seconds:.1f} s",
        f"xarray {peer.seconds:.1f} s",
        ours.seconds / peer.seconds,
        1,
        True,
    )
    memory = f"{ours.peak_bytes / 1e6:.0f} MB", f"xarray {peer.peak_bytes / 1e6:.0f} MB"
    yield Row("the same: peak memory in GB", *memory, ours.peak_bytes / 1e9, 1, True)
    yield Row("one spectrum from it, whole command", f"{spectrum:.2f} s", "", spectrum, 2, True)


if __name__ == "__main__":
    show(rows())

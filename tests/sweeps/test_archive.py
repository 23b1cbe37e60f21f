"""Storing, extending, packing and repairing."""

import json
import os
import random
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from radiosweep.kernels import Dimension, InputError, Output, Point, integer, real
from radiosweep.sweeps import Sweep, open_archive
from radiosweep.sweeps.archive import lock as locking
from radiosweep.sweeps.archive.arrays import DamageError
from radiosweep.sweeps.archive.journal import Journal
from radiosweep.sweeps.archive.lock import Lock, is_running
from radiosweep.sweeps.archive.opening import stored_sweep
from radiosweep.sweeps.archive.summary import summarise, summarise_folder
from radiosweep.sweeps.archive.verify import repair, verify
from support.inline import fill
from support.running import assert_same_bits


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.zarr"


def model(a, b=1.0, label="x"):
    return {"sum": a + 100 * b + len(label), "ramp": np.arange(int(a) % 4 + 1) * 1j}


def sweep(parameters=None, **axes):
    return Sweep(model, parameters, axes)


def opened(path):
    return xarray.open_zarr(path).load()


def test_outputs_may_appear_grow_and_turn_complex_part_way(path):
    def shifting(a):
        results = {"root": np.emath.sqrt(30.0 - a), "ramp": np.ones((a + 1, 2))}
        return results | ({"late": a} if a > 35 else {})

    fill(Sweep(shifting, axes={"a": range(40)}), path)
    data, a = opened(path), np.arange(40)
    np.testing.assert_array_equal(data.root, np.emath.sqrt(30.0 - a))
    np.testing.assert_array_equal(data.ramp.sum(["ramp_dim_0", "ramp_dim_1"]), 2 * (a + 1))
    np.testing.assert_array_equal(data.late, np.where(a > 35, a, np.nan))
    assert verify(path) == []
    assert xarray.open_zarr(path, consolidated=False).load().equals(data)


class Trace(Point):
    window = real(1.0, "s")
    gain = real(1.0)
    samples = integer(3)
    outputs = {"trace": Output(dims=("time",)), "never": Output(dims=("part",), complex=True)}
    dimensions = {"time": Dimension(unit="s"), "part": Dimension(labels=("x", "y"))}

    def compute(self):
        time = self.window * np.arange(self.samples)
        return {"time": time, "trace": self.gain * time}


def test_an_inner_coordinate_is_shared_if_it_can_be_and_per_point_if_not(path):
    axes = {"gain": [1, 2], "samples": [2, 3]}
    fill(Sweep(Trace, axes=axes), path)
    data = opened(path)
    assert (data.time.values.tolist(), data.time.units) == ([0, 1, 2], "s")
    assert data.never.sel(part="y").isnull().all()
    assert fill(Sweep(Trace, axes=axes | {"window": [1, 5]}), path) == 4
    data = opened(path)
    assert "time" not in data.coords
    assert data.trace.time_values.sel(gain=1, samples=3, window=5).values.tolist() == [0, 5, 10]


def test_a_sweep_with_no_axes_is_one_point(path):
    assert fill(Sweep("layered_stack", {"substrate": 4}), path) == 1
    assert opened(path).r.item() == open_archive(path)["r"].values == pytest.approx(-1 / 3)
    assert fill(Sweep("layered_stack", axes={"substrate": [2, 4]}), path) == 1


@pytest.mark.parametrize(
    ("before", "after", "new_points"),
    [
        (sweep(a=[1, 3]), sweep(a=[0, 1, 2, 3, 4]), 3),
        (sweep(a=[0.1 + 0.2, 1]), sweep(a=[1, 0.1 + 0.2, 2]), 1),
        (sweep(a=[1, 2]), sweep(b=[0.5, 1.0], a=[1, 2]), 2),
        (sweep({"b": 7}, a=[1, 2]), sweep({"b": "2 * $half"}, a=[1, 2], half=[1, 3.5]), 2),
        (sweep(a=[1, 2], label=["x"]), sweep(label=["long", "x"], a=[1, 2]), 2),
        (
            sweep(c={"zip": {"a": [1, 2], "b": [3, 4]}}),
            sweep(c={"zip": {"a": [2, 2, 1], "b": [3, 4, 3]}}),
            1,
        ),
        (*(sweep(c={"sample": "sobol", "num": n, "over": {"a": [0, 9]}}) for n in (8, 16)), 8),
        (Sweep(model, axes={"a": range(6)}, where="$a < 2"), sweep(a=range(6)), 4),
    ],
)
def test_an_extension_computes_only_new_points_and_equals_a_fresh_run(
    path, before, after, new_points
):
    fill(before, path)
    assert fill(after, path) == new_points
    fill(after, path.with_name("fresh.zarr"))
    assert_same_bits(path, path.with_name("fresh.zarr"))


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (sweep({"b": 3}, a=[1, 2]), "parameters.b: was 2 and is now 3"),
        (sweep(a=[1, 2]), "parameters.b: was 2 and is now 1"),
        (sweep(a=[1, 2], b=[5, 6]), "axes.b: was 2 and is now 5"),
        (sweep({"b": "$a * 1"}, a=[1, 2]), "parameters.b: was 2 and is now 1"),
        (
            sweep({"b": 2}, a=[1, 3]),
            "axes.a no longer has 2, which would drop 1 finished .* --reuse",
        ),
        (sweep({"b": 2, "a": 1}), "axes.a is gone"),
        (Sweep(model, {"b": 2}, {"a": [1, 2]}, where="$a < 2"), "where was None"),
        (Sweep(model, {"b": 2}, {"a": [1, 2]}, outputs=["sum"]), "outputs: were"),
        (Sweep(lambda a, b: a, {"b": 2}, {"a": [1, 2]}), "kernel: has changed"),
    ],
)
def test_a_change_that_would_mix_or_drop_results_is_refused(path, changed, message):
    fill(sweep({"b": 2}, a=[1, 2]), path)
    before = opened(path)
    with pytest.raises(InputError, match=message):
        fill(changed, path)
    assert opened(path).identical(before)


def test_the_same_values_written_otherwise_are_no_change(path):
    fill(Sweep("media_soil", {"temperature": "20 degC"}, {"frequency": ["1 GHz", "2 GHz"]}), path)
    same = {"frequency": {"start": 1e9, "stop": "2000 MHz", "num": 2}}
    assert fill(Sweep("media_soil", {"temperature": 293.15, "salinity": 0}, same), path) == 0


def test_a_new_archive_can_reuse_part_of_an_old_one(path):
    fill(sweep(a=[1, 2, 3], b=[1, 2]), path)
    assert fill(sweep({"b": 2}, a=[3, 4]), path.with_name("new.zarr"), reuse=path) == 1
    assert opened(path.with_name("new.zarr"))["sum"].values.tolist() == [204, 205]


def test_changes_to_a_table_or_a_helper_are_noticed_but_comments_are_not(tmp_path, path):
    def make():
        return Sweep("m.py:f", {"data": {"table": "t.csv", "column": "x"}}, folder=tmp_path)

    (tmp_path / "m.py").write_text(
        "def f(data):\n    import helper\n    return helper.GAIN * data[0]"
    )
    (tmp_path / "helper.py").write_text("GAIN = 2")
    (tmp_path / "t.csv").write_text("x\n5")
    fill(make(), path)
    (tmp_path / "helper.py").write_text("GAIN = 2  # measured")
    assert fill(make(), path) == 0
    (tmp_path / "t.csv").write_text("x\n6")
    with pytest.raises(InputError, match=r"parameters.data\[0\]: was 5 and is now 6"):
        fill(make(), path)
    (tmp_path / "helper.py").write_text("GAIN = 3")
    with pytest.raises(InputError, match=r'line 1 of .*helper.py was "GAIN = 2.*now "GAIN = 3"'):
        fill(stored_sweep(path), path)
    assert fill(stored_sweep(path, pinned=True), path) == 0


def test_aggregates_are_redone_when_the_archive_or_their_spec_changes(path):
    def run(values, reduce):
        aggregates = {
            "top": {"of": "sum", "reduce": reduce, "over": "a"},
            "all": {"of": "top", "reduce": "min"},
        }
        fill(Sweep(model, axes={"a": values, "b": [0, 1]}, aggregates=aggregates), path)
        return opened(path).top.values.tolist(), opened(path)["all"].item()

    assert run([1, 2], "max") == ([3, 103], 3)
    assert run([1, 2, 9], "max") == ([10, 110], 10)
    assert run([1, 2, 9], "argmax") == ([9, 9], 9)


def test_a_slow_kernels_archive_is_packed_and_a_reader_follows(path):
    slow = sweep(a=range(300))
    fill(slow, path, tasks=280, point_seconds=10)
    assert len(list(path.rglob("*"))) > 500
    early = open_archive(path)
    assert early.lacking["pending"] == 20
    fill(slow, path)
    assert len(list(path.rglob("*"))) < 30
    np.testing.assert_array_equal(early["sum"], np.arange(300) + 101)
    fill(sweep(a=range(-1, 300)), path)
    with pytest.raises(InputError, match="open it again"):
        early["sum"].load()


def flip(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 4
    file.write_bytes(data)


@pytest.mark.parametrize("harm", [flip, lambda file: os.truncate(file, 3), Path.unlink])
@pytest.mark.parametrize("array", ["sum", "status", "a"])
def test_damage_is_found_never_read_and_repaired(path, harm, array):
    fill(sweep(a=range(12)), path)
    shutil.copytree(path, path.with_name("good.zarr"))
    victim = max(file for file in (path / array).iterdir() if file.name != "zarr.json")
    harm(victim)
    assert [damage.file for damage in verify(path)] == [victim]
    with pytest.raises(DamageError, match="verify --repair"):
        open_archive(path)["sum"].load()
    if array != "a":  # its repair needs a kernel that can be loaded from the archive
        (damage,) = repair(path)
        assert fill(sweep(a=range(12)), path) == (damage.points or 12)
        assert_same_bits(path, path.with_name("good.zarr"))


def test_a_damaged_coordinate_is_rebuilt(path):
    fill(Sweep("media_soil", axes={"frequency": [1e9, 2e9]}), path)
    flip(path / "frequency/c.0")
    assert len(repair(path)) == 1
    assert opened(path).frequency.values.tolist() == [1e9, 2e9]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("seed", range(4))
def test_a_kill_at_any_rename_of_creation_extension_or_packing_loses_nothing(
    path, monkeypatch, seed
):
    monkeypatch.setattr("radiosweep.sweeps.archive.reshape.SPARE_FILES", 4)
    rng, rename, fuse = random.Random(seed), Path.replace, [0]

    def failing_rename(source, target):
        fuse[0] -= 1
        if fuse[0] < 0:
            raise Killed
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", failing_rename)
    done = 0
    for stage in sweep(a=range(0, 8, 2)), sweep(b=[1, 2], a=range(8)):
        for patience in range(1000):
            fuse[0] = rng.randrange(3 + patience)
            try:
                fill(stage, path)
                break
            except Killed:
                if (path / "zarr.json").exists():
                    now = summarise(path)["points"]["ok"]
                    assert now >= done
                    assert not [damage for damage in verify(path) if damage.array]
                    done = now
    monkeypatch.undo()
    fill(stage, path.with_name("calm.zarr"))
    assert_same_bits(path, path.with_name("calm.zarr"))
    assert verify(path) == []


def test_a_writer_left_over_from_a_dead_run_is_cut_off(path):
    fill(sweep(a=[1]), path)
    dead = Lock(path)
    dead._file.close()  # as the death of its process would
    with Lock(path), pytest.raises(FileNotFoundError):
        (dead.staging / "chunk").write_bytes(b"stale")


def test_a_heartbeat_from_another_node_holds_the_lock_until_it_fades(path, monkeypatch):
    fill(sweep(a=[1]), path)
    monkeypatch.setattr(locking, "HEARTBEAT_LIFE", 2.0)
    beat = time.time()
    Journal([{"host": "elsewhere", "pid": 1, "reason": None, "heartbeat": beat}]).save(path, path)
    assert is_running(path)
    with Lock(path):
        assert time.time() >= beat + 2


def test_a_later_format_and_a_lost_manifest_are_left_alone(path):
    fill(sweep(a=[1]), path)
    root = json.loads((path / "zarr.json").read_text())
    root["attributes"]["radiosweep_format"] = 99
    (path / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(InputError, match="has format 99"):
        fill(sweep(a=[1]), path)
    assert [found["state"] for found in summarise_folder(path.parent)] == ["unreadable"]
    (path / "zarr.json").unlink()
    with pytest.raises(InputError, match="has lost its"):
        fill(sweep(a=[1]), path)


class Life(RuleBasedStateMachine):
    """Whatever is done to an archive, every finished value stays, and is right."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path, self.axes, self.finished = Path(self.folder.name, "a.zarr"), {"a": [5]}, set()
        self.patch = pytest.MonkeyPatch()
        self.patch.setattr("radiosweep.sweeps.archive.reshape.SPARE_FILES", 4)

    @rule(tasks=st.sampled_from([0, 1, 2, 5, 1000]), point_seconds=st.sampled_from([0.001, 0.3, 5]))
    def run_or_interrupt(self, tasks, point_seconds):
        fill(sweep(**self.axes), self.path, tasks, point_seconds)

    @rule(
        axis=st.sampled_from("ab"),
        values=st.lists(st.integers(0, 9), max_size=3),
        front=st.booleans(),
    )
    def extend(self, axis, values, front):
        known = self.axes.pop(axis, [1])
        grown = {axis: list(dict.fromkeys(values + known if front else known + values))}
        self.axes = grown | self.axes if front else self.axes | grown
        fill(sweep(**self.axes), self.path, tasks=0)

    @invariant()
    def query(self):
        if not self.path.exists() or "sum" not in (answer := open_archive(self.path)).dataset:
            assert not self.finished
            return
        values = answer["sum"] if "b" in answer.dims else answer["sum"].expand_dims(b=[1])
        found = values.transpose("a", "b").to_series().dropna().to_dict()
        assert all(value == model(a, b)["sum"] for (a, b), value in found.items())
        assert set(found) >= self.finished
        assert answer.lacking["pending"] == values.size - len(found)
        self.finished = set(found)

    def teardown(self):
        self.patch.undo()
        self.folder.cleanup()


TestLife = Life.TestCase
TestLife.settings = settings(max_examples=12, stateful_step_count=10)

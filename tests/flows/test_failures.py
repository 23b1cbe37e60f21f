"""A point that goes wrong fails alone."""

import shlex

import numpy as np

FRAGILE = """
import ctypes, os, signal, time, warnings

def model(a):
    warnings.warn("an assumption is stretched")
    if a in (3, 4):
        raise ValueError(f"no root near {a}")
    if a == 10:
        ctypes.string_at(0)
    if a == 20:
        bytearray(10**15)
    if a == 25:
        os.kill(os.getpid(), signal.SIGKILL)  # as the kernel does when memory runs out
    if a == 30:
        time.sleep(600)
    return float("nan") if a == 35 else 2.0 * a
"""
SPEC = 'kernel = "model.py:model"\naxes.a = {{ start = 1, stop = {}, step = 1 }}'


def test_bad_points_fail_alone_and_can_be_redone_once_mended(project):
    project.write("model.py", FRAGILE)
    project.write("sweep.toml", SPEC.format(40))
    output = project.run("--point-time-limit", "2s", workers=2, status=3)
    assert output.count("an assumption is stretched") == 1
    data = project.dataset()
    assert data.a[data.status == 2].values.tolist() == [3, 4, 10, 20, 25, 30]
    assert data.status.sel(a=35) == 1  # NaN is a result like any other

    causes = {
        x["message"].split(":")[0] + str(x["examples"][0]["a"] // 5): x
        for x in project.status()["failures"]
    }
    assert set(causes) == {"ValueError0", "Crash2", "MemoryError4", "Crash5", "TimeoutError6"}
    assert causes["ValueError0"]["count"] == 2
    assert "SIGSEGV" in causes["Crash2"]["message"]
    text = project.command("status", "sweep.zarr")
    assert 'raise ValueError(f"no root near {a}")' in text
    rerun = shlex.split(text.split("To rerun one here: radiosweep")[1].splitlines()[0])
    assert "ValueError: no root near" in project.command(*rerun, status=1)

    assert "nothing was left" in project.run(status=3)
    project.write("model.py", "def model(a):\n    return -1.0")
    assert "--accept-kernel-change" in project.run("--retry-failed", status=2)
    assert "6 of 40 points" in project.run("--retry-failed", "--accept-kernel-change")
    np.testing.assert_array_equal(project.dataset().value, data.value.where(data.status == 1, -1.0))
    assert project.status()["failures"] == []


def test_a_crash_in_a_batch_is_traced_to_its_point(project):
    kernel = """
        import os
        import numpy as np
        from radiosweep.kernels import Batch, Output, real

        class model(Batch):
            a = real(1)
            outputs = {"value": Output()}

            def compute(self):
                if np.any(self.a == 77):
                    os.abort()
                if np.any(self.a == 99):
                    raise ArithmeticError("singular")
                return {"value": 2 * self.a}
    """
    project.write("model.py", kernel)
    project.write("sweep.toml", SPEC.format(200))
    project.run(status=3)
    data = project.dataset()
    np.testing.assert_array_equal(data.value, (2.0 * data.a).where(~data.a.isin([77, 99])))


def test_a_sweep_whose_first_points_all_fail_alike_stops_early(project):
    project.write("model.py", "def model(a):\n    return a * typo")
    project.write("sweep.toml", SPEC.format(100000))
    assert "NameError: name 'typo' is not defined" in project.run(status=3)
    status = project.status()
    assert (status["state"], status["reason"]) == ("incomplete", "failing")
    assert status["points"]["failed"] < 50
    # Nothing was finished, so there is nothing that the mended kernel could be mixed with.
    project.write("model.py", "def model(a):\n    return a * 2")
    project.run()
    assert project.done() == 100000

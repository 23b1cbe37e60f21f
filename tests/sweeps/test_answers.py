"""Every operation against plain NumPy, on a small archive in many chunks."""

import csv
import json

import numpy as np
import pytest
import skrf
import xarray

from radiosweep.kernels import Batch, InputError, Output, choice, real
from radiosweep.sweeps import Sweep, open_archive
from radiosweep.sweeps.archive.arrays import StoredArray
from support.inline import fill

FREQUENCY = np.linspace(1e9, 3e9, 201)
WIDTH, CENTRE = np.array([1e8, 2e8, 3e8]), np.array([1.8e9, 2.0e9, 2.15e9, 2.3e9])
AXES = {
    "port": ["=A1", "b"],
    "width": ["100 MHz", "200 MHz", "300 MHz"],
    "centre": CENTRE,
    "frequency": {"start": "1 GHz", "stop": "3 GHz", "num": 201},
}


def line(frequency, centre, width, gain):
    return gain * np.exp(2j * np.pi * frequency * 1e-8) / (1 - 2j * (frequency - centre) / width)


class Resonator(Batch):
    frequency = real(2e9, "Hz")
    centre = real(2e9, "Hz")
    width = real(1e8, "Hz")
    port = choice("b", ["=A1", "b"])
    outputs = {"power": Output(scale="power"), "field": Output(complex=True, scale="field")}

    def compute(self):
        field = line(self.frequency, self.centre, self.width, 1 if self.port == "b" else 0.5)
        return {"field": field, "power": np.abs(field) ** 2}


FIELD = line(
    FREQUENCY, CENTRE[:, None], WIDTH[:, None, None], np.array([0.5, 1])[:, None, None, None]
)
POWER = np.abs(FIELD) ** 2


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("answers") / "a.zarr"
    fill(Sweep(Resonator, axes=AXES), path, point_seconds=1 / 150)
    return path


@pytest.fixture
def archive(path):
    answer = open_archive(path)
    assert answer["power"].data.npartitions > 20
    return answer


@pytest.fixture
def gappy(tmp_path):
    def model(x, y):
        return 1 / (x - 2) + y

    fill(Sweep(model, axes={"x": range(5), "y": range(3)}, where="$x < 4"), tmp_path / "g.zarr")
    return open_archive(tmp_path / "g.zarr")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (["pick field", "abs"], np.abs(FIELD)),
        (["pick field", "imag"], FIELD.imag),
        (["pick field", "phase"], np.angle(FIELD)),
        (["pick field", "unwrap"], np.unwrap(np.angle(FIELD))),
        (["pick field", "db"], 10 * np.log10(POWER)),
        (["pick power", "db"], 10 * np.log10(POWER)),
        (["pick power", "max frequency", "min centre,width"], POWER.max(3).min((1, 2))),
        (["pick power", "min"], POWER.min()),
        (["pick field", "mean port frequency"], FIELD.mean((0, 3))),
        (["pick field", "std frequency"], FIELD.std(3)),
        (["pick power", "std centre"], POWER.std(2)),
        (["pick power", "quantile 0.9 width frequency"], np.quantile(POWER, 0.9, (1, 3))),
        (
            ["pick field", "integral frequency centre"],
            np.trapezoid(np.trapezoid(FIELD, FREQUENCY), CENTRE),
        ),
        (["pick power", "change width"], abs(POWER / POWER[:, :1] - 1)),
        (["pick power", "change width 300 MHz"], abs(POWER / POWER[:, 2:] - 1)),
        (
            ["where power > 0.2 and frequency < 2 GHz", "pick power"],
            np.where((POWER > 0.2 + 1e-13) & (FREQUENCY < 2e9), POWER, np.nan),
        ),
        (["where port == 'b'", "pick power", "min"], POWER[1].min()),
        (
            ["sel port=b frequency=1100 MHz..1.2 GHz width=3e8,1e8", "pick power"],
            POWER[1, [2, 0], :, 10:21],
        ),
    ],
)
def test_operations_equal_numpy(archive, steps, expected):
    (result,) = archive.then(*steps).dataset.values()
    np.testing.assert_allclose(result, expected, rtol=1e-9, atol=1e-12)


def test_selection_is_tolerant_but_never_guesses(archive):
    assert archive.sel(frequency=2e9 * (1 + 1e-12))["frequency"] == 2e9
    with pytest.raises(InputError, match=r"neighbours are 2 GHz and 2\.01 GHz"):
        archive.sel(frequency="2004 MHz")
    with pytest.raises(InputError, match="a bare number is SI"):
        archive.sel(frequency=2)
    with pytest.raises(InputError, match="is not a frequency"):
        archive.sel(frequency="2 mm")
    assert archive.sel(frequency="2004 MHz", method="nearest")["frequency"] == 2e9
    between = archive.sel(frequency="2004 MHz", method="interpolate")["field"]
    np.testing.assert_allclose(between, 0.6 * FIELD[..., 100] + 0.4 * FIELD[..., 101])
    with pytest.raises(InputError, match="ends at 3 GHz"):
        archive.sel(frequency="4 GHz", method="interpolate")


def test_a_spectrum_reads_only_its_own_chunks(path, monkeypatch):
    read, load = [], StoredArray.load
    answer = open_archive(path).sel(port="b", width=1e8, centre=2e9)
    monkeypatch.setattr(
        StoredArray, "load", lambda self, file: read.append(file.parent.name) or load(self, file)
    )
    np.testing.assert_allclose(answer["power"], POWER[1, 0, 1])
    assert sorted(read) == ["power", "power", "status"]


def test_extrema_chain_and_carry_their_places(archive):
    best = archive.pick("power").argmin("frequency").argmax("centre", "width", "port")
    worst = POWER.min(3)
    port, width, centre = np.unravel_index(worst.argmax(), worst.shape)
    assert best["power"] == pytest.approx(worst.max())
    assert (best["port"], best["width"], best["centre"]) == ("b", WIDTH[width], CENTRE[centre])
    assert best["frequency"] == FREQUENCY[POWER[port, width, centre].argmin()]


def test_the_best_points_come_with_their_parameters(archive):
    low = archive.lowest(7, by="power")
    np.testing.assert_allclose(low["power"], np.sort(POWER, None)[:7])
    np.testing.assert_allclose(
        low["field"], line(low["frequency"], low["centre"], low["width"], 0.5)
    )


@pytest.mark.parametrize("steps", [["pick power"], ["pick field"], ["pick field", "db"]])
def test_a_peak_has_its_position_width_and_q(archive, steps):
    peak = archive.sel(port="b").then(*steps, "peak")
    np.testing.assert_allclose(peak["position"], np.tile(CENTRE, (3, 1)), rtol=1e-9)
    np.testing.assert_allclose(peak["q"], CENTRE / WIDTH[:, None], rtol=1e-9)


def test_a_dip_and_the_band_under_a_threshold(tmp_path):
    def notch(x):
        return min(1.0, abs(x - 4.25) / 2)

    fill(Sweep(notch, axes={"x": np.linspace(10, 0, 41)}), tmp_path / "n.zarr")
    answer = open_archive(tmp_path / "n.zarr")
    assert [float(answer.dip()[x]) for x in ("position", "height", "width")] == pytest.approx(
        [4.25, 0, 2]
    )
    assert [float(x) for x in answer.band(0.3).dataset.values()] == pytest.approx([3.65, 4.85, 1.2])
    assert answer.band(2)["band_width"] == 10
    assert answer.band(-1)["band_width"].isnull()


def test_outputs_in_other_units_than_si_compare_in_any(tmp_path):
    class Gun(Batch):
        voltage = real(1, "V")
        outputs = {"energy": Output(unit="keV"), "glow": Output(unit="arb. units")}

        def compute(self):
            return {"energy": self.voltage / 1000, "glow": self.voltage}

    fill(Sweep(Gun, axes={"voltage": [1000, 2000, 3000]}), tmp_path / "a.zarr")
    archive = open_archive(tmp_path / "a.zarr")
    for condition in "energy < 2500 eV", "energy < 2.5 and voltage > 0 V", "glow < 2500":
        np.testing.assert_array_equal(archive.where(condition)["energy"], [1, 2, np.nan])
    for threshold in "2500 eV", 2.5:
        assert archive.pick("energy").band(threshold)["band_stop"] == pytest.approx(2500)


def test_the_time_response_is_the_fourier_sum_and_is_causal(archive):
    response = (
        archive.sel(port="b", width=3e8, centre=2e9).pick("field").time_response("none")["field"]
    )
    waves = np.exp(-2j * np.pi * np.outer(response.delay, FREQUENCY))
    np.testing.assert_allclose(response, waves @ FIELD[1, 2, 1] / 201, atol=1e-12)
    assert 10e-9 < abs(response).idxmax().values < 11e-9


def test_missing_points_are_counted_and_never_pass_as_data(gappy):
    assert gappy.lacking == {"failed": 3, "skipped": 3, "pending": 0}
    assert gappy.sel(y=0).max()["value"] == 1
    assert "lacks 2 of 5 points (1 failed, 1 skipped)" in repr(gappy.sel(y=0).max())
    assert gappy.integral("x")["value"].isnull().all()
    assert gappy.argmin("y")["y"].isnull().values.tolist() == [False, False, True, False, True]
    assert gappy.highest(100).sizes["rank"] == 9
    assert gappy.sel(x=1.5, method="interpolate").lacking["failed"] == 3


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("max frequency", "field: is complex"),
        ("mean frequencey", 'did you mean "frequency"'),
        ("peak", "pick one of power, field"),
        ("maxx", 'did you mean "max"'),
        ("abs 3", "does not fit"),
        ("integral port", "must be an axis of two or more numbers"),
        ("where powr > 1", "unknown name"),
        ("where power > 1 GHz and frequency > 1 m", "mixes"),
        ("sel port=c", "unknown label"),
    ],
)
def test_mistakes_are_named(archive, step, message):
    with pytest.raises(InputError, match=message):
        archive.then(step)


def test_files_read_back(archive, gappy, tmp_path):
    spectrum = archive.sel(port="=A1", width=1e8, centre=2e9)
    for ending in "csv", "nc", "s1p":
        spectrum.save(tmp_path / f"out.{ending}")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (rows[1]["port"], rows[1]["frequency (GHz)"]) == ("'=A1", "1.01")
    np.testing.assert_allclose([float(row["field_imag"]) for row in rows], FIELD[0, 0, 1].imag)
    np.testing.assert_allclose(
        xarray.load_dataset(tmp_path / "out.nc").field_real, FIELD[0, 0, 1].real
    )
    network = skrf.Network(tmp_path / "out.s1p")
    np.testing.assert_allclose(network.s[:, 0, 0], FIELD[0, 0, 1].conj())
    assert network.s11.group_delay.real.min() > 0.99e-8  # a delay in that format's convention too

    gappy.save(tmp_path / "out.json")
    stored = json.loads((tmp_path / "out.json").read_text())
    assert stored["lacking"]["failed"] == 3
    assert stored["rows"][6] == {"x": 2, "y": 0, "value": None, "status": "failed"}
    with pytest.raises(InputError, match="select one value of port, width, centre"):
        archive.save(tmp_path / "out.s1p")
    assert len(skrf.Network(tmp_path / "out.s1p")) == 201


def test_archives_merge_by_label_or_stack_and_conflicts_are_named(tmp_path):
    def make(name, frequency, **parameters):
        fill(Sweep(Resonator, parameters, {"frequency": frequency}), tmp_path / name)
        return tmp_path / name

    low, high = make("low.zarr", ["2 GHz", "1 GHz"]), make("high.zarr", [2e9 + 1e-4, 3e9])
    np.testing.assert_allclose(open_archive([low, high])["power"], POWER[1, 0, 1, ::100])
    wide = make("wide.zarr", ["1 GHz"], width="200 MHz")
    with pytest.raises(InputError, match=r"wide.zarr: parameters.width: is 2"):
        open_archive([low, wide])
    stacked = open_archive([low, wide], along="design")
    assert stacked.lacking["pending"] == 1
    assert stacked.sel(design="wide", frequency=1e9)["power"] == pytest.approx(POWER[1, 1, 1, 0])


def drawn(figure):
    panels = [panel for panel in figure.axes if panel.get_label() != "<colorbar>"]
    return len(panels), len(panels[0].lines), [type(x).__name__ for x in panels[0].collections]


def test_plots_take_their_natural_form(archive, tmp_path):
    figure = archive.plot("field")
    assert drawn(figure) == (6, 4, [])
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == (
        "frequency (GHz)",
        "|field|",
    )
    assert drawn(archive.sel(width=1e8).plot("power", y="centre")) == (2, 0, ["QuadMesh"])
    assert drawn(archive.plot("status"))[2] == ["QuadMesh"]
    assert figure._repr_png_().startswith(b"\x89PNG")

    def plot_of(name, **axes):
        fill(Sweep(lambda a, b=1: a * 1.0, axes=axes), tmp_path / name, point_seconds=1e-6)
        return open_archive(tmp_path / name).plot()

    assert plot_of("1", a={"start": "0 deg", "stop": "360 deg", "num": 30}).axes[0].name == "polar"
    figure = plot_of(
        "2", a={"start": 1, "stop": 99, "num": 30, "scale": "log"}, b=[{"text": r"$\bad{$"}, "x"]
    )
    assert figure.axes[0].get_xscale() == "log"
    figure.savefig(tmp_path / "labels.pdf")
    assert plot_of("4", a={"start": "0 deg", "stop": "720 deg", "num": 30}).axes[0].name != "polar"
    fill(Sweep("layered_stack", axes={"frequency": [2e9, 4e9]}), tmp_path / "5")
    (panel,) = open_archive(tmp_path / "5").plot().axes
    assert (panel.get_xlabel(), *panel.lines[0].get_xdata()) == ("frequency (GHz)", 2, 4)
    samples = {"sample": "random", "num": 30, "over": {"a": [0, 1], "b": [0, 1]}}
    assert drawn(plot_of("3", case=samples)) == (1, 0, ["PathCollection"])


def test_notebooks_get_escaped_html(tmp_path):
    sweep = Sweep(lambda a, b: 1.0, axes={"a": ["<b>", "x"], "b": range(30)})
    fill(sweep, tmp_path / "h.zarr", point_seconds=1e-6)
    answer = open_archive(tmp_path / "h.zarr")
    for shown in sweep, answer, answer.sel(b=0):
        assert "&lt;b&gt;" in shown._repr_html_()

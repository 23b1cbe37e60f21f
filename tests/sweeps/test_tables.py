"""Files as people really save them."""

import pytest

from radiosweep.kernels import InputError
from radiosweep.sweeps import Sweep, evaluate
from radiosweep.sweeps.files.tables import read_table

CLEAN = "frequency (GHz),permittivity_real,loss_tangent\n1.5,4.25,0.01\n1200,4,0.02\n"
EXPECTED = {
    "frequency": ["1.5 GHz", "1200 GHz"],
    "permittivity_real": [4.25, 4],
    "loss_tangent": [0.01, 0.02],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", " , ").replace("\n", ",,\n\n").encode(),
        CLEAN.replace("1200", '"1,200"').encode(),
        EUROPEAN.encode(),
        CLEAN.replace("GHz", "GHZ").encode(),
        ("# made by numpy\n# " + CLEAN + "# end, of, data\n").encode(),
        CLEAN.replace(" (GHz)", "").replace("tangent\n", "tangent\n[GHz],,[-]\n").encode(),
        ("sep=;\n" + EUROPEAN.replace("1200", "1.200")).encode(),
        ("Mesure, s\xe9rie 2\n\n# by hand\n" + EUROPEAN).encode("latin-1"),
        ("Sample 7,,\n" + CLEAN).encode(),
        "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())).encode(),
    ],
)
def test_every_way_of_saving_reads_alike(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    assert read_table(tmp_path / "t.csv") == EXPECTED


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a;b\n1,234;2\n", "line 2: 1,234 could be thousands or a fraction"),
        (b"a;b\n1,5;2.5\n", "mix decimal marks"),
        (b"a,b\n1,5,2,5\n", "line 2: has more cells than there are headings"),
        (b"a,b\n1,2\n3,\n4,5\n", "line 3, column b: has no value"),
        (b"1,2\n3,4\n", "has no headings"),
        (b"a,a\n1,2\n", "two columns are called"),
        (b"a (bananas)\n1\n", "column a: unknown unit"),
        (b"a,b\n1,caf\xe9\n", "line 2, column b: .* is not valid UTF-8"),
        (b"PK\x03\x04\x00\x00" + bytes(range(256)), "is not a text file"),
        (b"", "has no data"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, data, message):
    (tmp_path / "t.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        read_table(tmp_path / "t.csv")


def test_a_row_that_starts_like_a_comment_is_not_lost(tmp_path):
    (tmp_path / "t.csv").write_text("name,x\n#1,5\n#DIV/0!,6\n# a remark\nlast,7\n")
    assert read_table(tmp_path / "t.csv") == {"name": ["#1", "#DIV/0!", "last"], "x": [5, 6, 7]}


def test_a_comment_among_numbers_is_skipped_even_if_shaped_like_a_row(tmp_path):
    (tmp_path / "t.csv").write_text("f,x\n1,5\n# after lunch, 20 C\n#2,6\n3,7\n")
    assert read_table(tmp_path / "t.csv") == {"f": [1, 3], "x": [5, 7]}


def test_a_measured_medium_is_interpolated_but_never_extrapolated(tmp_path):
    (tmp_path / "t.csv").write_text(
        "Frequency (GHz),permittivity_real,notes\n3,6,late\n1,2,early\n"
    )
    substrate = {"table": tmp_path / "t.csv"}
    assert evaluate("layered_stack", frequency="2 GHz", substrate=substrate).r == pytest.approx(
        -1 / 3
    )
    with pytest.raises(
        InputError, match=r"axes.frequency: 4e\+09 Hz is outside the material table"
    ):
        Sweep("layered_stack", {"substrate": substrate}, {"frequency": ["2 GHz", "4 GHz"]})


def test_a_column_is_a_list_of_data(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN)
    data = {"table": tmp_path / "t.csv", "column": "frequency"}
    assert evaluate(lambda data: sum(data), data=data).value == 1201.5e9


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_reads_in_any_common_encoding(tmp_path, encoding):
    text = '# 20 \xb0C\r\nkernel = "media_soil"\r\naxes.frequency = ["1 GHz", "2 GHz"]\r\n'
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert Sweep.from_file(tmp_path / "s.toml").sizes == {"frequency": 2}

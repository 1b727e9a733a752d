import csv
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from designopt.errors import InputError
from designopt.files.output import atomic, require_writable, write_tables, write_text
from designopt.files.tables import read_table

NAMES = ["=1+1", "+420", "-x", "@SUM(A1)", "'=kept", "'t Zand", 'a "b", c; d', "Plzeň", "#N/A", "007"]
each_format = pytest.mark.parametrize("suffix", [".csv", ".xlsx"])


@each_format
def test_names_read_back_as_they_were(tmp_path, suffix):
    path = tmp_path / f"plan{suffix}"
    write_tables(path, {"plan": [["name", "=t"], *([name, -1.5] for name in NAMES)]})
    sheet = read_table(path)
    assert sheet.names("name") == NAMES
    assert set(sheet.numbers("=t")) == {-1.5}


def test_no_text_is_a_formula_to_a_spreadsheet(tmp_path):
    for suffix in (".csv", ".xlsx"):
        write_tables(tmp_path / f"out{suffix}", {"a/b: c": [[*NAMES, " =2", "\t=3", "bell\a"]]})
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        assert not [cell for cell in next(csv.reader(file)) if cell.lstrip()[0] in "=+-@"]
    assert {cell.data_type for cell in load_workbook(tmp_path / "out.xlsx").active[1]} == {"s"}


@each_format
@given(values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_numbers_keep_every_digit(tmp_path_factory, suffix, values):
    path = tmp_path_factory.getbasetemp() / f"digits{suffix}"
    values = [*values, 0.1 + 0.2]
    write_tables(path, {"design": [["x"], *([value] for value in values)]})
    assert read_table(path).numbers("x").tolist() == values


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("result.json", "old")]


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_a_replaced_file_keeps_its_link_and_mode(tmp_path):
    real, link = tmp_path / "real.json", tmp_path / "link.json"
    real.touch(0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("missing/out.json", "does not exist"),
        ("folder.json", "this is a folder"),
        ("out.doc", "must end in one of .json"),
        ("n" * 300 + ".json", "cannot be written"),
    ],
)
def test_an_unwritable_path_is_refused(tmp_path, name, complaint):
    (tmp_path / "folder.json").mkdir()
    with pytest.raises(InputError, match=complaint):
        require_writable(tmp_path / name, [".json"])


@pytest.mark.parametrize("flag", [("--save", "missing/out.json"), ("--report", "missing/out.pdf")])
def test_it_is_refused_before_the_search(cli, tmp_path, flag):
    (tmp_path / "model.py").write_text("def f(x):\n    open('ran', 'w').close()\n    return x\n")
    (tmp_path / "p.toml").write_text('[variables]\nx = { min = 0, max = 1 }\n[model]\npython = "model.py:f"')
    done = cli("solve", "p.toml", *flag)
    assert (done.returncode, (tmp_path / "ran").exists()) == (2, False)
    assert "missing" in done.stderr

"""No finished result, and no file of the user's, is lost in writing a result."""

import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import geofish
from geofish.app import cli
from geofish.core.staging import check_destination, files_in, staged_file, staged_folder
from geofish.figures.contents import Contents, Picture, Section
from geofish.figures.sheet import Drawing, Sheet
from geofish.results.folder import write_folder
from geofish.results.result import Result

STORED = Path(__file__).parents[1] / "fixtures/format_1"


def contents(value=1, tables=("index",), pictures=()):
    tables = {name: pd.DataFrame({"value": [value]}) for name in tables}
    return Contents("test", "A test", {}, [], tables, [Section("Figures", pictures)])


def value_in(folder):
    return pd.read_csv(folder / "index.csv")["value"].item()


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def out(tmp_path):
    return write_folder(contents(), tmp_path / "out", False)


def hold_open(monkeypatch, held):
    """Refuse, as Windows does, to rename or replace what is open."""

    def refusing(real):
        def rename(source, target):
            if held(Path(source)) or held(Path(target)):
                raise PermissionError(13, "Access is denied")
            return real(source, target)

        return rename

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


def run_command(monkeypatch, out, *options, during=lambda: None):
    monkeypatch.setattr(geofish, "find_divisions", lambda *_, **__: during() or Result(contents(2)))
    return cli.main(["divisions", "--out", str(out), "--quiet", *options])


@pytest.mark.parametrize("everything", [False, True])
def test_a_result_is_kept_beside_a_folder_that_is_held_open(out, monkeypatch, everything):
    hold_open(monkeypatch, lambda path: everything or path == out)
    for value, name in ((2, "out_new"), (3, "out_new_2")):
        with pytest.warns(geofish.GeofishWarning, match=f"is in .*{name}, because"):
            Result(contents(value)).write(out, overwrite=True)
        assert value_in(out.with_name(name)) == value
    assert value_in(out) == 1
    assert names(out.parent) == ["out", "out_new", "out_new_2"]


def test_the_command_says_where_and_does_not_claim_success(out, monkeypatch, capsys):
    hold_open(monkeypatch, lambda path: path == out)
    assert run_command(monkeypatch, out, "--overwrite") == 2
    said = capsys.readouterr()
    assert f"Warning: The new result is in {out}_new" in said.err
    assert said.out == f"Done. Open {out.with_name('out_new') / 'report.html'}\n"


@pytest.mark.parametrize("change", ["file", "folder", "result"])
def test_a_folder_that_changes_during_the_run_is_left_alone(tmp_path, monkeypatch, change):
    out = tmp_path / "out"

    def meanwhile():
        if change == "result":
            write_folder(contents(), out, False)
        else:
            mine = out if change == "file" else out / "index.csv"
            mine.parent.mkdir(exist_ok=True)
            mine.write_text("value\n1\n")

    run_command(monkeypatch, out, during=meanwhile)
    assert value_in(tmp_path / "out_new") == 2
    assert out.is_file() if change == "file" else value_in(out) == 1


def test_a_file_is_kept_beside_one_that_is_held_open(tmp_path, monkeypatch):
    (path := tmp_path / "fit.geofish").write_text("old")
    hold_open(monkeypatch, lambda each: each == path)
    with pytest.warns(geofish.GeofishWarning, match="fit_new"), staged_file(path, True) as staging:
        staging.write_text("new")
    found = {each.name: each.read_text() for each in tmp_path.iterdir()}
    assert found == {"fit.geofish": "old", "fit_new.geofish": "new"}


def test_a_figure_that_fails_costs_only_itself(tmp_path):
    pictures = [
        Picture("bad", "", lambda: 1 / 0),
        Picture("good", "", Drawing(Sheet.start, (1, 1))),
    ]
    with pytest.warns(geofish.GeofishWarning, match='"bad" could not be drawn'):
        out = write_folder(contents(pictures=pictures), tmp_path / "out", False)
    assert (value_in(out), names(out / "figures")) == (1, ["good.png"])
    assert "ZeroDivisionError" in json.loads((out / "summary.json").read_text())["warnings"][0]
    assert (out / "report.html").read_text().count("data:image/png") == 1


def add(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)


def test_overwriting_keeps_added_files_in_place_and_drops_stale_sidecars(out):
    mine = ["map.qgz", "mine.tif", "mine.tif.aux.xml", "notes/a/b.txt"]
    add(out, *mine, "index.csv.aux.xml")
    write_folder(contents(2), out, True)
    assert [(out / name).read_text() for name in mine] == mine
    assert "index.csv.aux.xml" not in names(out)
    assert (value_in(out), names(out.parent)) == (2, ["out"])


@pytest.mark.parametrize(
    "mine",
    ["index.csv", "index.csv-wal", "extra.csv", "extra.csv.aux.xml", "figures", "part/b.txt"],
)
def test_the_earlier_result_is_kept_whole_if_a_file_of_the_users_has_no_place(tmp_path, mine):
    out = write_folder(contents(tables=("index", "part/a")), tmp_path / "out", False)
    new = contents(2, ("index", "extra"), [Picture("good", "", Drawing(Sheet.start, (1, 1)))])
    add(out, mine)
    before = files_in(out)
    with pytest.warns(geofish.GeofishWarning, match=f"kept as .*out_earlier, .*edited: {mine}"):
        write_folder(new, out, True)
    add(out, "index.csv")
    with pytest.warns(geofish.GeofishWarning, match="out_earlier_2"):
        write_folder(new, out, True)
    assert files_in(tmp_path / "out_earlier") == before
    assert (tmp_path / "out_earlier" / mine).read_text() == mine
    assert (value_in(out), names(tmp_path)) == (2, ["out", "out_earlier", "out_earlier_2"])


def test_overwriting_keeps_empty_folders_links_and_permissions(tmp_path):
    out = write_folder(contents(tables=("index", "part/a")), tmp_path / "out", False)
    add(tmp_path, "data/tows.csv")
    (out / "part/empty").mkdir()
    (out / "index.csv").unlink()
    links = {"data": "../data", "broken": "nowhere", "index.csv": "../data/tows.csv"}
    for name, target in links.items():
        (out / name).symlink_to(target)
    out.chmod(0o2750)
    with pytest.warns(geofish.GeofishWarning, match="index.csv and part/empty"):
        write_folder(contents(2), out, True)
    assert os.readlink(tmp_path / "out_earlier/index.csv") == links.pop("index.csv")
    assert {p.name: os.readlink(p) for p in out.iterdir() if p.is_symlink()} == links
    assert stat.S_IMODE(out.stat().st_mode) == 0o2750
    assert (tmp_path / "out_earlier/part/empty").is_dir()
    assert ((out / "data/tows.csv").read_text(), value_in(out)) == ("data/tows.csv", 2)


def test_an_edit_to_a_result_of_format_1_is_kept(tmp_path):
    out = shutil.copytree(STORED / "density", tmp_path / "out")
    for path in out.rglob("*"):
        os.utime(path, (1e9, 1e9))
    add(out, "index.csv")
    with pytest.warns(geofish.GeofishWarning, match=r"edited: index.csv\. "):
        write_folder(contents(), out, True)
    assert (tmp_path / "out_earlier/index.csv").read_text() == "index.csv"


def test_the_earlier_result_is_put_back_if_the_new_one_cannot_follow_it(out, monkeypatch):
    hold_open(monkeypatch, lambda path: ".partial-" in path.name)
    with pytest.warns(geofish.GeofishWarning, match="out_new"):
        write_folder(contents(2), out, True)
    assert (value_in(out), value_in(out.with_name("out_new"))) == (1, 2)


def test_a_file_that_cannot_be_moved_is_not_deleted(out, monkeypatch):
    (out / "mine.qgz").write_text("mine")
    hold_open(monkeypatch, lambda path: path.name == "mine.qgz")
    with pytest.warns(geofish.GeofishWarning, match="out_earlier"):
        write_folder(contents(2), out, True)
    assert ((out.parent / "out_earlier/mine.qgz").read_text(), value_in(out)) == ("mine", 2)


def test_an_interruption_leaves_no_file_of_the_users_hidden(out, monkeypatch):
    (out / "mine.qgz").write_text("mine")

    def interrupt(path):
        if path.name == "mine.qgz":
            monkeypatch.undo()
            raise KeyboardInterrupt

    hold_open(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_folder(contents(2), out, True)
    assert (names(out.parent), (out / "mine.qgz").read_text()) == (["out"], "mine")


KILLED = """
import os, pathlib, sys
from geofish.core import staging
staging._retire = lambda *_: os._exit(9)
with staging.staged_folder(pathlib.Path(sys.argv[1]), True) as folder:
    (folder / "summary.json").write_text('{"geofish_version": "", "files": []}')
    if sys.argv[2] == "writing": os._exit(9)
"""


@pytest.mark.parametrize("moment", ["writing", "carrying"])
def test_the_next_run_tidies_after_a_kill(out, moment):
    (out / "mine.qgz").write_text("mine")
    assert subprocess.run([sys.executable, "-c", KILLED, out, moment]).returncode == 9
    assert len(names(out.parent)) == 2
    check_destination(out, True)
    assert (names(out.parent), (out / "mine.qgz").read_text()) == (["out"], "mine")


def test_the_partial_folders_of_live_runs_are_left_alone(out):
    (elsewhere := out.with_name(".out.partial-999999999-abcdef-000000")).mkdir()
    with staged_folder(out, True) as live:
        write_folder(contents(2), out, True)
        assert live.is_dir()
    assert elsewhere.is_dir()

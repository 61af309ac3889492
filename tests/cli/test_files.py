import csv
import errno
import json
import os
from pathlib import Path

import pytest

COMMANDS = ["solve two.csv", "risk two.csv --weights *=0.5", "frontier two.csv"]


def rows(path):
    return list(csv.reader(Path(path).read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize(
    ("command", "name", "start"),
    list(zip(COMMANDS, ["a.PNG", "a.svg", "a.pdf"], [b"\x89PNG", b"<?xml", b"%PDF"], strict=True)),
)
def test_files_hold_the_result_and_its_picture(cli, command, name, start):
    run = cli(f"{command} --json -o a.json --plot {name}")
    assert json.loads(Path("a.json").read_text()) == run.json
    assert Path(name).read_bytes().startswith(start)
    assert sorted(os.listdir()) == sorted(["a.json", name, "two.csv"])


def test_weights_stay_text_in_a_spreadsheet_and_can_be_read_back(cli):
    names = ["=1+1", "'=1+1", "-x", "@y", '"é, z"']
    losses = [",".join(f"-0.0{i + 1}" if i == j else "0" for j in range(5)) for i in range(5)]
    Path("odd.csv").write_text("\n".join([",".join(names), *losses]), encoding="utf-8")
    solved = cli("solve odd.csv -o w.csv --json").json
    assert [row[0] for row in rows("w.csv")] == ["asset", "'=1+1", "''=1+1", "'-x", "'@y", "é, z"]
    measured = cli("risk odd.csv --weights w.csv --json").json
    assert measured["weights"] == pytest.approx(solved["weights"], abs=1e-15)


def test_a_frontier_is_written_as_corners_or_points(cli):
    Path("bet.csv").write_text("day,risk,=B\nmon,0.09,0\ntue,-0.04,0\n")
    cli("frontier bet.csv -o corners.csv")
    cli("frontier bet.csv --points 3 -o points.csv")
    corners, points = rows("corners.csv"), rows("points.csv")
    assert (len(corners), corners[0][-2:]) == (3, ["risk", "'=B"])
    assert points[0] == ["point", "expected_return", "risk", "risk", "'=B"]
    assert list(map(float, points[2])) == pytest.approx([1, 0.0125, 0.02, 0.5, 0.5])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve two.csv -o two.csv", "replace an input"),
        ("frontier two.csv -o link.csv", "replace an input"),
        ("risk two.csv --weights w.csv -o ./w.csv", "replace an input"),
        ("solve two.csv --expected-returns w.csv -o w.csv", "replace an input"),
        ("solve two.csv --mandate m.toml -o w.csv", "replace an input"),
        ("solve two.csv -o a.xlsx", ".csv or .json"),
        ("solve two.csv --plot a", ".png or"),
        ("solve two.csv --plot absent/a.png", "no folder"),
        ("solve two.csv -o folder.csv", "not a file"),
    ],
)
def test_a_bad_target_is_refused_before_any_work(cli, line, cause):
    Path("w.csv").write_text("asset,weight\nA,1\nB,0\n")
    Path("m.toml").write_text('holdings = "w.csv"\n')
    Path("folder.csv").mkdir()
    os.link("two.csv", "link.csv")
    run = cli(line)
    assert (run.code, run.out, len(run.err.splitlines())) == (2, "", 1)
    assert cause in run.err


def test_a_failed_write_leaves_the_old_file(cli, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("w.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    run = cli("solve two.csv -o w.csv")
    assert (run.code, Path("w.csv").read_text()) == (1, "old")
    assert "could not write w.csv: No space" in run.err
    assert sorted(os.listdir()) == ["two.csv", "w.csv"]

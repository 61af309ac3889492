"""Each job has its own command and help, and its released spelling gives the same output."""

import io
import re
import shutil
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def untimed(text):
    return re.sub(r'"seconds": .*', "", text)


@pytest.fixture(autouse=True)
def _examples(cli):
    for name in ("income.csv", "capital-paths.csv", "inconsistent.csv"):
        shutil.copy(EXAMPLES / name, name)


@pytest.mark.parametrize(
    ("own", "released", "rest"),
    [
        ("policy", "plan", "two.csv --stages 2 --tail 0.5"),
        ("tree-frontier", "frontier", "two.csv --branching 2,2 --points 2"),
        ("tree-risk", "risk", "inconsistent.csv --dynamic recalculated --at 1"),
        ("income", "risk --risk income", "income.csv --rate 0.1"),
        ("solvency", "risk --risk Solvency", "capital-paths.csv --spread 0.1"),
        ("tree-verify", "verify", "inconsistent.csv --rate 0.1"),
        ("consistency", "verify --consistency", "inconsistent.csv --trials 2"),
        ("audit best.json", "verify --result best.json", "two.csv"),
    ],
)
def test_both_spellings_agree(cli, own, released, rest):
    cli("solve two.csv -o best.json")
    run = cli(f"{own} {rest} --json")
    assert (run.code, run.json["command"]) == (0, released.split()[0])
    old = cli(f"{released} {rest} --json")
    assert (old.code, untimed(old.out), old.err) == (0, untimed(run.out), run.err)


def test_a_tree_in_a_pipe_is_read_once(cli, monkeypatch):
    piped = io.BytesIO(Path("inconsistent.csv").read_bytes())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(piped))
    assert cli("risk -").out == cli("tree-risk inconsistent.csv").out != ""


@pytest.mark.parametrize(
    ("command", "own", "foreign"),
    [
        ("", "tree-risk", "--tail"),
        ("plan", "--compare-static", "--stages"),
        ("frontier", "--at-risk", "--at-wealth"),
        ("risk", "--model", "--spread"),
        ("verify", "--axioms", "--result"),
        ("solvency", "--spread", "--plot"),
    ],
)
def test_help_shows_only_the_commands_own_flags(cli, command, own, foreign):
    text = cli(f"{command} -h").out
    assert (own in text, foreign in text, "<bool>" in text) == (True, False, False)

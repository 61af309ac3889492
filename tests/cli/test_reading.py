import io
from pathlib import Path

import pandas as pd
import pytest

import polyrisk as pr

CLEAN = Path(__file__).parents[1] / "data" / "inputs" / "prices-clean.csv"
AVAR = pytest.approx(0.0163220133, abs=1e-10)


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.read_bytes())))
    assert cli("solve - --json").json["risk"] == AVAR


def test_several_files_are_joined_and_none_is_replaced(cli):
    for name, column in pd.read_csv(CLEAN, index_col=0).items():
        column.rename("Close").to_csv(f"{name}.csv")
    result = cli("solve ALPHA.csv BETA.csv GAMMA.csv --json").json
    assert (result["risk"], list(result["weights"])) == (AVAR, ["ALPHA", "BETA", "GAMMA"])
    assert result["settings"]["files"] == ["ALPHA.csv", "BETA.csv", "GAMMA.csv"]
    assert "would replace an input" in cli("solve ALPHA.csv BETA.csv -o BETA.csv").err


def test_the_settings_say_how_the_file_was_read(cli):
    Path("r.csv").write_text("A;B;C\n1,5;-2;9\n-3;4;9\n")
    assert "--units percent" in cli("solve r.csv --drop C").err
    result = cli("solve r.csv --units percent --decimal comma --drop B,C --json").json
    assert result["risk"] == pytest.approx(0.03)
    used = {key: result["settings"][key] for key in ("units", "decimal", "drop")}
    assert pr.read_returns("r.csv", **used).to_dict("list") == {"A": [0.015, -0.03]}
    assert "no FILE was given" in cli("solve --units percent").err


def test_the_commands_use_a_column_of_probabilities(cli):
    Path("odds.csv").write_text("date,A,probability\n2024-01-30,0.2,0.9\n2024-01-31,-0.3,0.1\n")
    Path("p.csv").write_text("date;p\n31.01.2024;0,4\n30.01.2024;0,6\n")
    assert cli("solve odds.csv --tail 0.5 --json").json["risk"] == pytest.approx(-0.1)
    given = cli("solve odds.csv --tail 0.5 --probabilities p.csv --json")
    assert given.json["risk"] == pytest.approx(0.2)
    assert "overrides the probabilities" in given.err


def test_a_saved_tree_reads_back_with_the_same_names(cli):
    names = ["=x", "-y", "'z"]
    pd.read_csv(CLEAN, index_col=0).set_axis(names, axis=1).to_csv("odd.csv")
    assert cli("plan odd.csv --branching 4,4 --save-tree tree.csv").code == 0
    assert "'=x" in Path("tree.csv").read_text()
    assert list(pr.read_tree("tree.csv").values) == names

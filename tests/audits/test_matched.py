"""Results on matched outcomes are audited without fitting the outcomes again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.trees import history

POLICY = "policy h.csv --stages 2 --outcomes 6 --paths 5 --evidence"
COMMANDS = {
    "plan": "plan h.csv --branching 4,3",
    "policy": POLICY,
    "chain": f"{POLICY} --transitions chain.csv --states states.csv --start up",
}


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_the_stored_outcomes_must_have_the_means_of_the_history(cli, monkeypatch, command):
    table = pr.sample_returns().iloc[:60, :2]
    table.to_csv("h.csv")
    (table + 1e-6 * np.eye(60, 2, -5)).to_csv("other.csv")
    pd.Series(np.where(table.iloc[:, 0] > 0, "up", "down"), table.index, name="state").to_csv(
        "states.csv"
    )
    Path("chain.csv").write_text("from,up,down\nup,0.6,0.4\ndown,0.5,0.5\n")
    made = cli(f"{command} --tail 0.4 --holding-period 2 --method match --json")
    Path("r.json").write_text(json.dumps(made.json))
    monkeypatch.delattr(history, "matched")

    passed, failed = cli("audit r.json h.csv"), cli("audit r.json other.csv")
    assert (passed.code, failed.code) == (0, 1)
    assert "taken as stated" in " ".join(passed.out.split())
    assert "lack this history's means" in " ".join(failed.out.split())

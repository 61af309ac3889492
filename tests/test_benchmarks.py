"""The benchmark's cells run at a small size, where it checks each answer against the rules."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmark forks")
def test_chosen_cells_run_without_the_peers():
    chosen = {"BENCH_PEERS": "none", "BENCH_CELLS": "turnover;limit, groups;AVaR, ratio"}
    command = [sys.executable, "-m", "benchmarks", "mandates", "cliffs", "--shrink", "100"]
    root, environment = Path(__file__).parents[1], os.environ | chosen
    printed = subprocess.check_output(command, cwd=root, env=environment, encoding="utf-8")
    rows = [line for line in printed.splitlines() if line.startswith("| ") and " × " in line]
    assert len(rows) >= 8
    assert all("none ran" in row and "frontier" not in row for row in rows)

import json
from pathlib import Path
from typing import NamedTuple

import pytest

from polyrisk.cli.main import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command line, in a folder that holds `two.csv`. Later arguments are not split."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    Path("two.csv").write_text("day,A,B\nmon,-0.04,0.02\ntue,0.02,-0.01\nwed,0.05,0.02\n")
    return lambda line, *more: Run(main([*line.split(), *map(str, more)]), *capsys.readouterr())

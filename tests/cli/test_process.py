"""What only a real process shows: signals, pipes and encodings."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")

COMMAND = ["-m", "polyrisk"]
# The textbook LP is one long call of HiGHS, where the fast method makes many shorter ones.
TEXTBOOK = [
    "-c",
    "import polyrisk.lp.methods.chooser as solver; solver.is_hinged = lambda _: False\n"
    "from polyrisk.cli.main import main; raise SystemExit(main())",
]


@contextmanager
def started(*arguments, stderr=subprocess.PIPE, **environment):
    with subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        env=os.environ | environment,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "wide.npy"
    np.save(path, np.random.default_rng(0).normal(0, 0.01, (1500, 600)).round(4))
    return path


@pytest.mark.parametrize("program", [COMMAND, TEXTBOOK], ids=["fast", "textbook"])
def test_ctrl_c_ends_a_long_solve(program, wide):
    flags = "--risk=semideviation", "--min-weight=-1", "--max-weight=1", "--tolerance=0"
    with started(*program, "frontier", wide, *flags) as process:
        assert "Assumed returns" in process.stderr.readline()
        assert "numbered from 1" in process.stderr.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=20)
    assert (process.returncode, out, err.strip()) == (130, "", "")


def test_a_reader_that_leaves_causes_no_traceback():
    with started(*COMMAND, "solve") as process:
        process.stdout.close()
        assert len(process.stderr.readlines()) == 1  # the note about the sample
        assert process.wait() == 141


def test_an_ascii_terminal_gets_the_whole_report(tmp_path):
    path = tmp_path / "returns.csv"
    path.write_text("Nestlé,B\n-0.02,0.01\n0.01,-0.02\n", encoding="utf-8")
    with started(*COMMAND, "solve", path, PYTHONIOENCODING="ascii") as process:
        out, _ = process.communicate()
    assert process.returncode == 0
    assert all(text in out for text in (r"Nestl\xe9", "####", "Optimal."))


# Like Clarabel, this "solver" runs outside Python and takes no notice of signals.
DEAF = """
import hashlib, sys
from polyrisk import status
from polyrisk.cli import main, output
from polyrisk.cli.flags.objectives import ObjectiveFlags

def optimize(*_):
    status.post("step [3]")
    hashlib.pbkdf2_hmac("sha256", b"", b"", 10**9)

output.BRIEF_SECONDS, ObjectiveFlags.optimize = 0, optimize
sys.exit(main.main())
"""


def test_a_terminal_shows_a_deaf_solver_and_ctrl_c_ends_it(tmp_path):
    screen, terminal = pytest.importorskip("pty").openpty()
    arguments = "-c", DEAF, "solve", "--json", "--output", tmp_path / "weights.csv"
    with started(*arguments, stderr=terminal, TERM="xterm") as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"Solving: step \[3\] \(\d+ s\)", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert (process.wait(timeout=20), process.stdout.read()) == (130, "")
    with open(screen, "rb", buffering=0) as rest, suppress(OSError):
        while more := rest.read(4096):
            shown += more
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l")  # the cursor is back
    assert not list(tmp_path.iterdir())

"""Runs the examples in the README, in docs/ and in examples/, and checks the links and reference.

The blocks of a page run in order, in one namespace and one empty folder:

- `python` blocks are executed, and `pycon` blocks are doctests.
- In `console` blocks, each `$ polyrisk ...` must exit 0 and print the lines shown below it.
  Spacing is ignored, and `...` stands for any text. `> NAME` saves the standard output.
- A block that follows `<!-- file: NAME -->` is written to that file.

The examples of a job must draw the picture that it shows. `python -m docs.redraw` stores them.
"""

import doctest
import io
import re
import runpy
import shlex
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.main import get_command

import polyrisk
from polyrisk.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
JOBS = sorted(ROOT.glob("docs/jobs/*.md"))
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
BLOCK = re.compile(
    r"(?:<!-- file: (?P<file>\S+) -->\s*)?"
    r"^(?P<indent> *)```(?P<language>\w*)[^\n]*\n(?P<body>.*?)^(?P=indent)```",
    re.MULTILINE | re.DOTALL,
)


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    yield
    plt.close("all")


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        body, line = textwrap.dedent(block["body"]), text.count("\n", 0, block.start("body"))
        if block["file"]:
            Path(block["file"]).write_text(body, encoding="utf-8")
        if block["language"] == "python":
            exec(compile("\n" * line + body, name, "exec"), namespace)
        elif block["language"] == "pycon":
            run_doctest(body, namespace, name, line)
        elif block["language"] == "console":
            run_console(body, f"{name}:{line}")


def run_doctest(body, namespace, name, line):
    test = doctest.DocTestParser().get_doctest(body, namespace, name, name, line)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    namespace.update(test.globs)


def run_console(body, where):
    for session in re.split(r"^\$ ", body.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *shown = session.splitlines()
        if command.split()[0] != "polyrisk":
            continue
        output = run_command(command, where)
        printed = [" ".join(line.split()) for line in output.splitlines()]
        for line in shown:
            pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
            found = any(re.search(pattern, candidate) for candidate in [*printed, ""])
            assert found, f"{where}: `{command}` did not print {line!r}, but:\n{output}"


def run_command(command, where):
    from polyrisk.cli.main import main

    arguments, target = shlex.split(command, comments=True)[1:], None
    if arguments[-2:-1] == [">"]:
        *arguments, _, target = arguments
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        code = main(arguments)
    out, err = stdout.getvalue(), stderr.getvalue()
    assert code == 0, f"{where}: `{command}` exited {code}:\n{err}"
    if target:
        Path(target).write_text(out, encoding="utf-8")
    return err + out


def title(page):
    return page.relative_to(ROOT).as_posix()


def pictures(page):
    return [
        (page.parent / link).resolve() for link in re.findall(r"!\[.*?\]\((.*?)\)", prose(page))
    ]


@pytest.mark.parametrize("page", PAGES, ids=title)
def test_page(page):
    run_page(page.read_text(encoding="utf-8"), str(page))
    if page in JOBS:
        assert [Path(picture.name).exists() for picture in pictures(page)] == [True]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_script(script, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize(
    "page",
    [
        "```python\nx = 1\n```\n```pycon\n>>> y = x\n```\n```python\nassert y == 2\n```",
        "<!-- file: a.txt -->\n```\n1\n```\n```pycon\n>>> int(open('a.txt').read())\n2\n```",
        "```console\n$ polyrisk solve absent.csv\n```",
        "```console\n$ polyrisk solve\n...\nno such line\n```",
    ],
)
def test_a_wrong_example_fails(page):
    with pytest.raises(AssertionError):
        run_page(page, "page")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    words = (re.sub(r"\]\(.*?\)|[^\w -]", "", heading.lower()) for heading in headings)
    return {text.replace(" ", "-") for text in words}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=title)
def test_relative_links_resolve(page):
    assert list(broken_links(page)) == []


def test_a_broken_link_is_found():
    page = Path("page.md")
    page.write_text("# A `b`, c\n[1](#a-b-c) [2](page.md#d) [3](absent.md) [4](https://a.example)")
    assert list(broken_links(page)) == ["page.md#d", "absent.md"]


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    links = [page.relative_to(index.parent).as_posix() for page in PAGES[1:] if page != index]
    assert [link for link in links if f"({link})" not in prose(index)] == []
    assert "(docs/README.md)" in prose(ROOT / "README.md")


def test_every_picture_belongs_to_a_job():
    drawn = {picture for page in JOBS for picture in pictures(page)}
    assert set(ROOT.glob("docs/**/*.png")) == drawn


def test_the_reference_has_exactly_the_public_names():
    cells = re.findall(r"^\| (`.*?) \|", prose(ROOT / "docs/reference/api.md"), flags=re.MULTILINE)
    listed = {name for cell in cells for name in re.findall(r"`(\w+)[`(]", cell)}
    assert listed == set(polyrisk.__all__)


def test_the_reference_has_every_command_and_flag():
    text, commands = prose(ROOT / "docs/command-line.md"), get_command(app).commands
    assert set(re.findall(r"^## `([\w-]+)`$", text, flags=re.MULTILINE)) == set(commands)
    options = [option for command in commands.values() for option in command.params]
    flags = {flag for option in options for flag in option.opts if flag.startswith("--")}
    assert flags - set(re.findall(r"--[\w-]+", text)) == set()

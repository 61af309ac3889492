"""The page as a browser shows it."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.main import main

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
NAMES = ["<script>", "</script><!--", "=1+1", "$a_b$", "[red]", '"><img src=x>', "{{7*7}}", "金"]


def written(folder, *arguments):
    assert main(["report", *map(str, arguments), "-o", str(folder / "page.html")]) == 0
    return folder / "page.html"


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """A share w in Stock has the mean 0.025 w and the worst loss 0.04 w."""
    folder = tmp_path_factory.mktemp("line")
    (folder / "two.csv").write_text("day,Stock,Cash\nup,0.09,0\ndown,-0.04,0\n")
    return written(folder, folder / "two.csv", "--tail", 0.5, "--min-return", 0.005)


@pytest.fixture(scope="module")
def mandate(tmp_path_factory):
    return written(tmp_path_factory.mktemp("mandate"), "--mandate", EXAMPLES / "mandate.toml")


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return written(tmp_path_factory.mktemp("plan"), EXAMPLES / "financial-plan.csv")


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Each asset fails in a scenario of its own name, so that all are held."""
    names, page = [*NAMES, "W" * 150], tmp_path_factory.mktemp("hostile") / "page.html"
    returns = pd.DataFrame(np.linspace(0.01, 0.02, 9) - 0.2 * np.eye(9), names, names)
    rules = pr.Constraints(groups={"<b>": NAMES[:2]}, group_bounds={"<b>": (0, 0.9)})
    best = pr.minimize_risk(returns, pr.WorstCase(), constraints=rules)
    curve = pr.efficient_frontier(returns, pr.WorstCase(), constraints=rules)
    text = pr.html_report(best, frontier=curve, constraints=rules, notes=NAMES, title=NAMES[1])
    page.write_text(text, encoding="ascii")
    return page


def shown(browser):
    texts = browser.texts("#shown-mean, #shown-risk")
    mean, risk = (float(text.replace("% a period", "e-2")) for text in texts)
    names, weights = browser.texts("#shown-held .name"), browser.texts("#shown-held .number")
    return mean, risk, dict(zip(names, weights, strict=True))


def on_curve(browser, stop):
    """Where a point of the drawn curve is in the window."""
    return browser.value(f"""(() => {{
        const curve = document.querySelector("polyline");
        curve.scrollIntoView({{block: "center"}});
        const {{x, y}} = curve.points[{stop}].matrixTransform(curve.getScreenCTM());
        return {{x, y}};
    }})()""")


CHOSEN = 0.005, 0.008, {"Cash": "80.00%", "Stock": "20.00%"}


def test_pointing_shows_the_portfolio_there(browser, line):
    browser.open(line)
    assert shown(browser) == CHOSEN
    browser.send("Input.dispatchMouseEvent", type="mouseMoved", **on_curve(browser, 75))
    assert shown(browser) == (0.01875, 0.03, {"Stock": "75.00%", "Cash": "25.00%"})
    assert not browser.complaints


def test_touching_does_too(browser, line):
    browser.open(line, width=375)
    browser.send("Input.dispatchTouchEvent", type="touchStart", touchPoints=[on_curve(browser, 60)])
    browser.send("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
    assert shown(browser) == (0.015, 0.024, {"Stock": "60.00%", "Cash": "40.00%"})


def test_keys_walk_along_the_curve_and_stop_at_its_ends(browser, line):
    browser.open(line)
    browser.value("document.getElementById('chart').focus()")
    steps = {"ArrowRight": 21, "End": 100, "ArrowUp": 100, "ArrowLeft": 99, "Home": 0, "Escape": 20}
    for key, percent in steps.items():
        browser.press(key)
        assert shown(browser)[:2] == pytest.approx((0.00025 * percent, 0.0004 * percent)), key


def test_the_page_reads_without_javascript(browser, line):
    browser.open(line, scripts=False)
    assert shown(browser) == CHOSEN
    assert browser.value("document.getElementById('hint').hidden")
    assert browser.texts("#holdings tbody .name") == ["Cash", "Stock"]


def test_printing_returns_to_the_chosen_portfolio(browser, line):
    browser.open(line)
    browser.value("document.getElementById('chart').focus()")
    browser.press("End")
    assert browser.pdf().startswith(b"%PDF")
    assert shown(browser) == CHOSEN


@pytest.mark.parametrize("width", [360, 1200])
@pytest.mark.parametrize("name", ["line", "mandate", "plan", "hostile"])
def test_a_page_fits_and_asks_for_nothing(browser, request, name, width):
    browser.open(page := request.getfixturevalue(name), width)
    assert not browser.complaints
    assert list(map(unquote, browser.requests)) == [unquote(page.resolve().as_uri())]
    assert browser.value("(e => e.scrollWidth - e.clientWidth)(document.documentElement)") == 0
    widths = browser.value("[...document.images].map(image => image.naturalWidth)")
    assert min(widths) > 0


def test_names_stay_text(browser, hostile):
    browser.open(hostile)
    assert browser.value("document.title") == NAMES[1]
    assert browser.value("[document.scripts.length, document.images.length]") == [2, 1]
    for place in ("#shown-held .name", "#holdings .name", "#data p"):
        assert set(browser.texts(place)) >= set(NAMES), place
    assert "<b>" in browser.texts("#rules .name")

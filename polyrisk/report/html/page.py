"""From a result to the text of its page."""

import base64
import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files

import jinja2
from markupsafe import Markup

from polyrisk import __version__
from polyrisk.documents.formats import plain
from polyrisk.errors import InputError
from polyrisk.portfolio.backtests.backtest import Backtest, Comparison
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.orders.orders import Orders
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.report.html.backtest import backtest_sections
from polyrisk.report.html.blocks import Block, Paragraph, Section
from polyrisk.report.html.orders import with_orders_section
from polyrisk.report.html.plan import plan_sections
from polyrisk.report.html.policy import policy_sections
from polyrisk.report.html.portfolio import portfolio_sections
from polyrisk.report.plots.style import require
from polyrisk.report.policy import PolicySummary


def html_report(
    result: Evaluation | Plan | Policy | Backtest | Comparison,
    *,
    frontier: Frontier | None = None,
    constraints: Constraints | None = None,
    orders: Orders | None = None,
    outlook: Outlook | None = None,
    notes: Iterable[str] = (),
    title: str | None = None,
) -> str:
    """One self-contained web page about a portfolio, a plan, a policy or a backtest.

    A portfolio's page also shows the `frontier`, `constraints` and `orders` that are given. `notes`
    describe the data, as those of `read_returns` do. The text is ASCII, so any encoding saves it.
    A policy's page shows the given `outlook`, which may have fresh paths, or else simulates one.

    >>> from polyrisk import WorstCase, minimize_risk
    >>> page = html_report(minimize_risk([[0.03, -0.01], [-0.01, 0.03]], WorstCase()))
    >>> "<h1>Portfolio of least WorstCase()</h1>" in page
    True
    """
    if outlook is not None:
        require(outlook, Outlook, "the result of a policy's outlook()")
        require(result, Policy, "a policy beside the outlook")
    if isinstance(result, Plan | Policy):
        if frontier is not None or constraints is not None:
            raise InputError("a plan's page takes no frontier or constraints: it has its own rules")
        sections = plan_sections(result) if isinstance(result, Plan) else _policy(result, outlook)
    elif isinstance(result, Backtest | Comparison):
        if frontier is not None or constraints is not None:
            raise InputError("a backtest's page takes no frontier or constraints")
        sections = backtest_sections(result)
    else:
        require(
            result, Evaluation, "a portfolio or a plan, such as minimize_risk or evaluate gives"
        )
        if constraints is not None:
            require(constraints, Constraints, "constraints such as read_mandate gives")
        if frontier is not None:
            require(frontier, Frontier, "the result of efficient_frontier")
            if set(frontier.weights.columns) != set(result.weights.index):
                raise InputError("the frontier has other assets than the portfolio; use one table")
        sections = portfolio_sections(result, frontier, constraints)
    if orders is not None:
        sections = with_orders_section(sections, orders, result)
    lines = [notes] if isinstance(notes, str) else notes
    return render(sections, title, [Paragraph(note) for note in lines])


def _policy(policy: Policy, outlook: Outlook | None) -> list[Section]:
    if outlook is None:
        outlook = policy.outlook() if math.isfinite(policy.risk) else None
    elif outlook.summary.loc["risk"].to_numpy()[0] != policy.risk:
        raise InputError("the outlook is not this policy's; give the result of its outlook()")
    return policy_sections(PolicySummary(policy, outlook))


def render(
    sections: Sequence[Section],
    title: str | None,
    origin: list[Block],
    cautions: Iterable[str] = (),
    source: str | None = None,
) -> str:
    """The summary and the data come first, and the last verdict heads the page. `origin` says
    where the data came from, and `source` names it."""
    summary, data, *rest = sections
    figures, *remarks = summary.blocks
    blocks = (block for section in rest for block in section.blocks)
    verdicts = [b for b in blocks if isinstance(b, Paragraph) and b.tone in ("proved", "unproved")]
    script = _file("explorer.js")
    page = _template().render(
        title=title or summary.title,
        subtitle=summary.title if title else None,
        source=source,
        figures=figures,
        remarks=[*remarks, *verdicts[-1:], *(Paragraph(c, "caution") for c in cautions)],
        sections=[data.between(origin, []), *rest],
        style=_file("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _file(name: str) -> Markup:
    return Markup(files("polyrisk.report.html").joinpath("templates", name).read_text("ascii"))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("polyrisk.report.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else plain(value),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.html")

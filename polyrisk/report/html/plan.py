"""The sections of a plan's page."""

from functools import partial

from polyrisk.documents.plan import PlanSummary
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.report.html.blocks import Paragraph, Section, sections_of
from polyrisk.report.html.mandate import plan_mandate_section
from polyrisk.report.html.pictures import Picture
from polyrisk.report.html.portfolio import asset_list
from polyrisk.report.plan import plan_page
from polyrisk.report.plots.plan import plot_fan
from polyrisk.report.plots.tree import plot_tree

_PROOF = (
    "Being optimal in every subtree means that, whatever happens, planning again from the state "
    "reached would give no less risk. This holds for this tree and these rules, and is not a "
    "forecast."
)


def plan_sections(plan: Plan) -> list[Section]:
    """The summary, the data, and then the rest."""
    terms = plan.problem
    summary, *rest = sections_of(plan_page(PlanSummary(plan, terms.target, terms.penalty)))
    found = {section.title: section for section in rest}
    fan = Picture.of(partial(plot_fan, plan, target=terms.target), "The wealth at each stage.")
    tree = Picture.of(partial(plot_tree, plan), "The tree, coloured by the risk at each node.")
    found["Wealth by stage"] = found["Wealth by stage"].between([fan], [])
    found["Worst path"] = found["Worst path"].between([tree], [])
    found["Certificate"] = found["Certificate"].between([], [Paragraph(_PROOF)])
    data = Section("Data", (asset_list(terms.assets),))
    return [summary, data, plan_mandate_section(terms), *found.values()]

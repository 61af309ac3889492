"""The sections of a plan's page."""

from functools import partial

from polyrisk.documents.plan import PlanSummary
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.report.html.blocks import Paragraph, Section, sections_of
from polyrisk.report.html.mandate import plan_mandate_section
from polyrisk.report.html.outlook import illustrated
from polyrisk.report.html.pictures import Picture
from polyrisk.report.html.portfolio import asset_list
from polyrisk.report.plan import plan_page
from polyrisk.report.plots.tree import plot_tree

_PROOF = (
    "Being optimal in every subtree means that, whatever happens, planning again from the state "
    "reached would give no less risk. This holds for this tree and these rules, and is not a "
    "forecast."
)


def plan_sections(plan: Plan) -> list[Section]:
    """The summary, the data, and then the rest."""
    terms = plan.problem
    result = PlanSummary(plan, terms.target, terms.penalty)
    summary, *rest = sections_of(plan_page(result))
    found = {section.title: illustrated(section, result.outlook, plan) for section in rest}
    tree = Picture.of(partial(plot_tree, plan), "The tree, coloured by the risk at each node.")
    found["Worst path"] = found["Worst path"].between([tree], [])
    found["Certificate"] = found["Certificate"].between([], [Paragraph(_PROOF)])
    data = Section("Data", (asset_list(terms.assets),))
    by_stage = (terms.flows[plan.tree.stages == t] for t in range(plan.tree.depth + 1))
    flows = [(paid.min(), paid.max()) for paid in by_stage]
    return [summary, data, plan_mandate_section(terms, flows), *found.values()]

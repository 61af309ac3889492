"""The sections of a policy's page."""

from functools import partial

from polyrisk.report.html.blocks import Paragraph, Section, sections_of
from polyrisk.report.html.mandate import plan_mandate_section
from polyrisk.report.html.outlook import illustrated
from polyrisk.report.html.pictures import Picture
from polyrisk.report.html.portfolio import asset_list
from polyrisk.report.plots.policy import plot_bounds
from polyrisk.report.policy import BOUNDS, PolicySummary, policy_page

_PROOF = (
    "The bounds hold if each stage draws one of the outcomes that the policy was trained on. They "
    "are not a forecast, and say nothing of fresh paths."
)


def policy_sections(result: PolicySummary) -> list[Section]:
    """The summary, the data, and then the rest."""
    policy, outlook = result.policy, result.outlook
    summary, *rest = sections_of(policy_page(result))
    if outlook is not None:
        rest = [illustrated(section, outlook, outlook) for section in rest]
    passes = Picture.of(partial(plot_bounds, policy), "Both bounds on the risk after each pass.")
    closing = [passes, Paragraph(_PROOF, "aside")]
    rest = [one.between([], closing) if one.title == BOUNDS else one for one in rest]
    horizon = policy.problem
    terms = horizon.step
    by_stage = list(zip(horizon.flows, horizon.flows, strict=True))
    data = Section("Data", (asset_list(terms.assets),))
    return [summary, data, plan_mandate_section(terms, by_stage), *rest]

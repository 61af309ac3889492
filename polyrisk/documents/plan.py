"""A plan, what it was asked for, and its JSON fields."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polyrisk.documents import trees
from polyrisk.documents.fields import Fields, by_label, by_row, certificate_fields
from polyrisk.documents.formats import label_texts
from polyrisk.documents.outlook import outlook_fields
from polyrisk.inputs import Floats, Ints
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.portfolio.plans.stage_figures import by_stage
from polyrisk.portfolio.plans.static import StaticPlan


@dataclass(frozen=True, eq=False)
class PlanSummary:
    """A plan, the `target` and `penalty` that it was given, and a `static` plan to compare."""

    plan: Plan
    target: float | None = None
    penalty: float | None = None
    static: StaticPlan | None = None

    @property
    def certainty_equivalent(self) -> float:
        """The sure final wealth that has the plan's risk."""
        reward = -self.plan.risk
        return (self.target or 0) + (reward if reward >= 0 else reward / (self.penalty or 1))

    @cached_property
    def outlook(self) -> Outlook:
        return self.plan.outlook()

    @property
    def wealth(self) -> Floats:
        return np.asarray(self.plan.nodes["wealth"])

    @property
    def worst_path(self) -> Ints:
        return trees.worst_path(self.plan.tree, self.plan.nodes["risk"].to_numpy())


def plan_fields(result: PlanSummary) -> Fields:
    plan, tree = result.plan, result.plan.tree
    return {
        "measure": repr(plan.measure),
        "risk": plan.risk,
        "certainty_equivalent": result.certainty_equivalent,
        "expected_wealth": plan.expected_wealth,
        "weights": by_label(plan.weights.loc[tree.names[tree.root]]),
        "certificate": certificate_fields(plan.certificate),
        "stages": by_stage(tree, result.wealth).reset_index().to_dict("records"),
        "outlook": outlook_fields(result.outlook),
        "worst_path": label_texts(tree.names[result.worst_path]),
        "holdings": by_row(plan.holdings),
        "trades": by_row(plan.trades),
        "nodes": by_row(trees.nodes_table(tree, plan.nodes)),
        "static": result.static and _static_fields(result.static),
    }


def _static_fields(static: StaticPlan) -> Fields:
    return {
        "risk": static.risk,
        "nested_risk": static.nested_risk,
        "expected_wealth": static.expected_wealth,
        "certificate": certificate_fields(static.certificate),
        "holdings": by_row(static.holdings),
        "regret": by_row(static.regret),
    }

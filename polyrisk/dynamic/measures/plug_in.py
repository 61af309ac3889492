"""The risk of a model that learns, beside that of one that takes today's estimate as the truth."""

import numpy as np
import pandas as pd

from polyrisk.data.lattices.lattice import Fork, Payments
from polyrisk.dynamic.measures.income import IncomeRisk
from polyrisk.dynamic.measures.nested import Nested
from polyrisk.dynamic.recursion.backward import Model, Recursion, backwards, forks_of, nesting
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints


def compare_plug_in(
    measure: IncomeRisk | Nested, model: Model, payments: Payments = None
) -> pd.DataFrame:
    """At every node of a predictive tree or lattice: the `bayes` risk; the `plug_in` risk, for
    which the node's own chances of the outcomes hold for ever; and their `difference`.

    Every node must branch into the same outcomes in the same order, as in a learning model.

    >>> from polyrisk import BetaBinomial, Expectation
    >>> two_heads = compare_plug_in(Nested(Expectation()), BetaBinomial().tree(2), [12, 0, 0, 0])
    >>> two_heads.loc["start"].round(9).to_dict()
    {'bayes': -4.0, 'plug_in': -3.0, 'difference': -1.0}
    """
    own, forks = forks_of(model, payments, "payments")
    if isinstance(measure, IncomeRisk):
        recursion, credit = measure.recursion(model.depth), measure.credit(model, own, forks)
    elif isinstance(measure, Nested):
        recursion, credit = nesting(measure.risk, measure.discount, model.depth), own
    else:
        raise InputError(f"expected an IncomeRisk or a Nested measure, not {measure!r}")
    rows = _rows(model, forks)
    bayes, plug_in = backwards(forks, len(model), recursion) - credit, 0.0 - credit
    for fork in forks:
        plug_in[fork.nodes] += _frozen(forks[fork.stage :], rows, recursion)
    columns = {"bayes": bayes, "plug_in": plug_in, "difference": bayes - plug_in}
    return pd.DataFrame(columns, model.names) + 0.0


def _rows(model: Model, forks: list[Fork]) -> Ints:
    """The row of each node in its stage's one fork."""
    rows = np.full(len(model), -1)
    for fork in forks:
        rows[fork.nodes] = np.arange(fork.nodes.size)
    ends_early = any((rows[fork.children] < 0).any() for fork in forks[:-1])
    if len({fork.p.shape[1] for fork in forks}) > 1 or ends_early:
        raise InputError(
            "to plug in a node's chances, every node before the last stage must branch into the "
            "same outcomes, as in the tree or lattice of BetaBinomial, FinitePrior or HiddenMarkov"
        )
    return rows


def _frozen(forks: list[Fork], rows: Ints, recursion: Recursion) -> Floats:
    """The risk at the first fork's nodes, each on its own copy of all that follows it."""
    first, size = forks[0], rows.size
    origins, nodes, copies, start = np.arange(first.nodes.size), first.nodes, [], 0
    for fork in forks:
        here, end = rows[nodes], start + nodes.size
        pairs = origins[:, None] * size + fork.children[here]
        children, distinct = pd.factorize(pairs.ravel())
        below = end + children.reshape(pairs.shape)
        copies.append(
            Fork(fork.stage, np.arange(start, end), below, first.p[origins], fork.incomes[here])
        )
        (origins, nodes), start = np.divmod(distinct, size), end
    return backwards(copies, start + nodes.size, recursion)[: first.nodes.size]

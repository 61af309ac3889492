"""The problem of a saved policy or strategy: in words, and against the auditor's data."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.audits import matched
from polyrisk.audits.encoding import amounts_text
from polyrisk.audits.findings import Finding
from polyrisk.data.lattices.lattice import Lattice
from polyrisk.data.outcomes import stage_outcomes
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.formats import label_texts
from polyrisk.dynamic.multistage.lattices.optimize import Trained
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram
from polyrisk.dynamic.multistage.lattices.saving import POLICY, STRATEGY, require_format, whole
from polyrisk.dynamic.multistage.lattices.statement import states_by_stage
from polyrisk.dynamic.multistage.lattices.strategy_file import strategy_parts
from polyrisk.errors import DataWarning, InputError
from polyrisk.inputs import Floats, counted, listing
from polyrisk.portfolio.plans.horizon import Horizon
from polyrisk.portfolio.plans.policy_file import policy_parts

_OTHER = "the outcomes are not those of this data: another file, or one read another way"


class Data(NamedTuple):
    """`weighted` says whether the auditor gave probabilities."""

    content: Scenarios | ScenarioTree | Lattice
    weighted: bool


@dataclass(frozen=True, eq=False)
class SavedRule(ABC):
    """In the program's stages, 1 stands for `unit` of money."""

    measure: str
    program: LatticeProgram
    trained: Trained
    unit: float

    @abstractmethod
    def lines(self) -> Iterator[str]: ...

    @abstractmethod
    def data(self, given: Data) -> Finding: ...

    def settings(self) -> dict[str, Any]:
        """The flags that the problem implies."""
        measure = {k: x for own in self.trained.measures[:1] for k, x in own.items()}
        tolerance = self.trained.certificate.tolerance / self.unit
        flags = {key: measure[key] for key in measure.keys() & {"tail", "weight", "order"}}
        return flags | {"stages": self.program.depth, "tolerance": tolerance}


def read_rule(document: Mapping[str, Any]) -> SavedRule:
    with whole(POLICY):
        kind = STRATEGY if document["format"] == STRATEGY else POLICY
    with whole(kind):
        require_format(document, kind)
        if kind == STRATEGY:
            measure, program, trained = strategy_parts(document)
            return _Strategy(measure, program, trained, program.unit)
        measure, horizon, trained = policy_parts(document)
        origin = "drawn" in document  # the first release did not say how the outcomes were made
        return _Policy(measure, horizon.on_lattice, trained, horizon.wealth, horizon, origin)


class _Strategy(SavedRule):
    def lines(self) -> Iterator[str]:
        program = self.program
        yield f"Strategy of least nested {self.measure} over {counted(program.depth, 'stage')}"
        names = dict.fromkeys(name for layer in program.layers for name in layer.variables)
        yield f"Variables: {listing(names) or 'none'}, under the rules in the file's decisions"
        if program.initial.size:
            yield f"Initial: {amounts_text(program.initial.to_numpy(), program.initial.index)}"
        yield f"Discount for each stage: {program.discount:.10g}"

    def data(self, given: Data) -> Finding:
        lattice, program = given.content, self.program
        same = (
            isinstance(lattice, Lattice)
            and list(map(_texts, states_by_stage(lattice))) == list(map(_texts, program.states))
            and all(
                _close(lattice.transitions(t), p[rows])
                for t, (p, rows) in enumerate(zip(program.p, program.rows, strict=True))
            )
        )
        faults = ["this is not the lattice that was solved on"] * (not same)
        return Finding.of("data", faults, "these are the states and moves that were solved on")


@dataclass(frozen=True, eq=False)
class _Policy(SavedRule):
    horizon: Horizon
    origin_known: bool

    def lines(self) -> Iterator[str]:
        horizon, step, assets = self.horizon, self.horizon.step, self.horizon.step.assets
        yield f"Policy of least nested {self.measure} over {counted(horizon.depth, 'stage')}"
        yield f"Short sales: {listing(assets[step.lower < 0]) or 'none'}"
        if (step.upper <= 0).any():
            yield f"Never bought: {listing(assets[step.upper <= 0])}"
        for row in step.shares:
            yield f"Rule: the holdings times ({amounts_text(row, assets)}) sum to at least 0"
        yield f"Costs: {amounts_text(step.costs, assets)}"
        yield f"Holdings: {amounts_text(step.holdings, assets)}"
        yield f"Cash by stage: {amounts_text(horizon.flows, pd.RangeIndex(horizon.depth + 1))}"
        if step.target is not None:
            yield f"Target: {step.target:.10g}, with a penalty of {step.penalty:.10g}"
        if len(names := horizon.names) > 1:
            yield f"The Markov chain starts in {str(names[horizon.start])!r}"
            for name, row in zip(
                names, horizon.p @ np.eye(len(names))[horizon.states], strict=True
            ):
                yield f"From {str(name)!r} it moves to: {amounts_text(row, names)}"

    def settings(self) -> dict[str, Any]:
        step, drawn = self.horizon.step, dict(self.horizon.drawn or {})
        drawn.pop("states", None)
        return super().settings() | drawn | {"target": step.target, "penalty": step.penalty}

    def data(self, given: Data) -> Finding:
        horizon, step, table = self.horizon, self.horizon.step, given.content
        if not isinstance(table, Scenarios):
            return Finding("data", "failed", "a policy is for a table of returns")
        table, assets = table.as_given(), _texts(step.assets)
        if odd := sorted(set(assets) ^ set(_texts(table.assets))):
            return Finding(
                "data", "failed", f"the policy and the data do not both have {listing(odd)}"
            )
        values = np.asarray(table.values)[:, list(map(_texts(table.assets).index, assets))]
        size, p, claim = horizon.states.size, table.p if given.weighted else None, "are the rows of"
        if horizon.drawn and horizon.drawn.get("method") == "match":
            fits = _fits(horizon, None) and _has_the_means(horizon, values, table.p)
            claim = f"the {counted(size, 'matched outcome')} {matched.CLAIM}"
            return Finding.of("data", [] if fits else [matched.FAULT], claim)
        if horizon.drawn:
            (values, p), claim = _drawn(values, horizon.drawn), "were drawn again from"
        elif not self.origin_known and len(values) > size:
            return Finding("data", "not checked", "the file does not say how it drew its outcomes")
        if values.shape == step.growth[1:].shape and not _close(1 + values, step.growth[1:]):
            # The order of the rows does not matter.
            rows = np.lexsort(1 + values.T)[np.lexsort(step.growth[1:].T).argsort()]
            values, p = values[rows], None if p is None else p[rows]
        faults = [_OTHER] * (not _close(np.vstack([0 * values[:1], values]) + 1, step.growth))
        if not faults and not _fits(horizon, p):
            faults = ["the probabilities are not those of the outcomes"]
        return Finding.of("data", faults, f"the {counted(size, 'outcome')} {claim} this data")


def _drawn(history: Floats, how: Mapping[str, Any]) -> tuple[Floats, Floats | None]:
    with whole(POLICY), warnings.catch_warnings(action="ignore", category=DataWarning):
        settings = {"period": how["holding_period"], "method": how["method"], "seed": how["seed"]}
        if how["states"] is not None and len(how["states"]) != len(history):
            return history[:0], None
        try:
            found = stage_outcomes(
                pd.DataFrame(history), how["outcomes"], how["states"], **settings
            )
        except InputError:  # such as too short a history
            return history[:0], None
    return found.returns.to_numpy(), found.probabilities


def _has_the_means(horizon: Horizon, history: Floats, p: Floats) -> bool:
    """Whether each Markov state's outcomes have the means of that state's runs."""
    with whole(POLICY):
        how: dict[str, Any] = {**(horizon.drawn or {}), "outcomes": len(history)}
        runs, period = 1 + _drawn(history, how)[0], how["holding_period"]
        states = np.array(how["states"] or _texts(horizon.names[:1]) * len(history))[period - 1 :]
    outcomes, shares = horizon.step.growth[1:], horizon.p.sum(axis=0)
    led, p = (
        np.array(_texts(horizon.names))[horizon.states],
        p if period == 1 else np.ones(len(runs)),
    )
    return len(runs) == len(states) and all(
        matched.same_means(outcomes, shares * (led == name), runs, p * (states == name))
        for name in {*led, *states}
    )


def _fits(horizon: Horizon, p: Floats | None) -> bool:
    """Each row is a distribution, which shares a Markov state's chance as p does."""
    own, led = horizon.p, horizon.states
    if not (own >= 0).all() or not _close(own.sum(axis=1), np.ones(len(own))):
        return False
    moves = own @ np.eye(len(own))[led]
    return p is None or _close(own, moves[:, led] * p / np.bincount(led, p)[led])


def _close(one: Floats, other: Floats) -> bool:
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=1e-12)


def _texts(labels: pd.Index) -> list[str]:
    """As a file has them, or as they were before it."""
    return [text.removesuffix(" 00:00:00") for text in label_texts(labels)]

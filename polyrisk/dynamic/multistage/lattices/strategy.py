"""A rule for deciding at every state of a lattice."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.display import card
from polyrisk.dynamic.multistage.lattices.optimize import REASONS, Trained, by_pass
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram, state_of
from polyrisk.dynamic.multistage.lattices.saving import STRATEGY, read_document, write_document
from polyrisk.dynamic.multistage.lattices.strategy_file import fields_of, strategy_parts
from polyrisk.dynamic.multistage.lattices.upper_proof import END
from polyrisk.dynamic.multistage.sddp.inner import InnerApproximation
from polyrisk.dynamic.multistage.sddp.training import Stop
from polyrisk.errors import InfeasibleError, InputError
from polyrisk.inputs import Floats, Vector, count, per_label
from polyrisk.lp.checks.certificate import Certificate


@dataclass(frozen=True, eq=False)
class LatticeSimulation:
    """The `states` visited and the `payments`, not discounted, are paths by stages. `decisions`
    has a row for each path and stage, with NaN for a variable that the stage lacks."""

    states: pd.DataFrame
    payments: pd.DataFrame
    decisions: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class LatticeStrategy:
    """Following it has a nested risk of at most `risk`, which is the certificate's upper bound.
    No strategy has less than the lower bound.

    `stopped` is "gap", or "time" if the time ran out first. `bounds` has both after each pass.
    """

    measure: str
    _program: LatticeProgram = field(kw_only=True)
    _trained: Trained = field(kw_only=True)

    @property
    def risk(self) -> float:
        return self.certificate.upper

    @property
    def certificate(self) -> Certificate:
        return self._trained.certificate

    @property
    def stopped(self) -> Stop:
        return self._trained.stopped

    @property
    def bounds(self) -> pd.DataFrame:
        return by_pass(self._trained.bounds)

    @property
    def stages(self) -> int:
        return self._program.depth

    def decide(
        self, stage: int, previous: float | Vector | None = None, *, state: Any = None
    ) -> pd.Series:
        """The variables of a stage in one of its states, given those of the stage before. At
        stage 0, `previous` is by default the `initial` that was solved for."""
        program = self._program
        if (t := count(stage, "stage", 0)) > self.stages:
            raise InputError(f"the strategy decides at stages 0 to {self.stages}, not {t}")
        labels = program.layers[t - 1].variables if t else program.initial.index
        if previous is None and t and len(labels):
            raise InputError(f"give previous, the variables that were decided at stage {t - 1}")
        unread = not t and not program.handed[0].size  # so it may be anything, even empty
        u = program.initial.to_numpy() if previous is None or unread else previous
        k = state_of(state, program.states[t], f"state at stage {t}")
        before = per_label(u, "previous", labels) if len(labels) else np.empty(0)
        return pd.Series(self._choose(t, k, before[None])[0], program.layers[t].variables, name=t)

    def simulate(self, paths: int = 1000, *, seed: int = 0) -> LatticeSimulation:
        """Follow the strategy along paths drawn with their own probabilities. A mean of these is
        no bound on the nested risk."""
        program, n = self._program, count(paths, "paths")
        rng, index = np.random.default_rng(count(seed, "seed", 0)), pd.RangeIndex(n, name="path")
        u, here = np.tile(program.initial.to_numpy(), (n, 1)), np.zeros(n, dtype=np.intp)
        states, payments, decisions = {}, {}, {}
        for t, layer in enumerate(program.layers):
            if t:
                here = drawn(rng, program.p[t - 1][program.rows[t - 1][here]])
            x = np.empty((n, len(layer.variables)))
            for k in np.unique(here):
                x[here == k] = self._choose(t, k, u[here == k])
            earned = np.vecdot(layer.reward[here], x) + np.vecdot(layer.carried[here], u)
            states[t], payments[t] = program.states[t][here], earned + layer.payment[here]
            decisions[t], u = pd.DataFrame(x, index, layer.variables), x
        return LatticeSimulation(
            pd.DataFrame(states, index).rename_axis(columns="stage"),
            pd.DataFrame(payments, index).rename_axis(columns="stage"),
            pd.concat(decisions, names=["stage"]).swaplevel().sort_index(),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `read_lattice_strategy` opens."""
        write_document(self.document(), path)

    def document(self) -> dict[str, Any]:
        """What `save` writes."""
        return fields_of(self.measure, self._program, self._trained)

    def _choose(self, t: int, k: int, previous: Floats) -> Floats:
        """The decision in state k, for each row of the variables before."""
        program, stage, layer = self._program, self._program.stages[t], self._program.layers[t]
        s = int(stage.markov_states[k])
        vertices = self._trained.vertices[t][s] if t < self.stages else END
        inner, order = InnerApproximation(stage.within(s), vertices), program.order(t)
        cases, case = np.unique(previous[:, program.handed[t]], axis=0, return_inverse=True)
        found = inner.choices(np.full(len(cases), k), cases / program.size)
        if np.isinf(found.values).any():
            raise InfeasibleError(
                f"at stage {t} in state {str(program.states[t][k])!r}, the strategy knows no "
                "decision that is sure to meet the rules from there on. Solve again from there"
            )
        x = program.size * found.points[:, order.argsort()]
        return np.asarray(np.clip(x, layer.lower[k], layer.upper[k])[case.ravel()] + 0.0)

    def __repr__(self) -> str:
        bounds = f"risk from {self.certificate.lower:.8g} to {self.risk:.8g}"
        return (
            f"LatticeStrategy({self.stages} stages, {bounds}, stopped on {REASONS[self.stopped]})"
        )

    def _repr_html_(self) -> str:
        figures = {"Risk, at most": self.risk, "No strategy is below": self.certificate.lower}
        run = {"Stopped on": REASONS[self.stopped], "Passes": len(self.bounds)}
        tables = {"Now": self.decide(0).to_frame("value")} if math.isfinite(self.risk) else {}
        title = f"Strategy for {self.stages} stages under nested {self.measure}"
        return card(title, {**figures, **run}, tables)


def drawn(rng: np.random.Generator, p: Floats) -> Any:
    """An outcome for each row of probabilities."""
    below = p.cumsum(axis=1)
    return (rng.random((len(p), 1)) * below[:, -1:] >= below).sum(axis=1)


def read_lattice_strategy(path: str | os.PathLike[str]) -> LatticeStrategy:
    """A strategy that `LatticeStrategy.save` wrote."""
    measure, program, trained = read_document(path, STRATEGY, strategy_parts)
    return LatticeStrategy(measure, _program=program, _trained=trained)

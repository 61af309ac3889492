"""Rules on which assets are held: a greatest number of them, and a least position.

The program without these rules gives a lower bound, and rounding it gives a first portfolio.
Exchanges improve that until they stall. An exact search then has the rest of the time to close
the gap: HiGHS's MILP, or branching where the table is too large for it. The weights always come
from a proved solve for the chosen assets.
"""

import time
from dataclasses import replace

import numpy as np

from polyrisk import status
from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import search_tolerance
from polyrisk.lp.measures.terms import Mean, Term
from polyrisk.lp.methods.integer.branching import branched
from polyrisk.lp.methods.integer.choices import Choices
from polyrisk.lp.methods.integer.exchange import exchanges
from polyrisk.lp.methods.integer.limits import within_limits
from polyrisk.lp.methods.integer.outer import Outer
from polyrisk.lp.methods.integer.rounding import rounded
from polyrisk.lp.methods.integer.rounds import needs_bounds, rounds
from polyrisk.lp.methods.integer.trials import Trial, Trials, better
from polyrisk.lp.methods.method import Subsolver
from polyrisk.lp.program import Branch, Program, Solution

# Past these, a node of the MILP costs more than a warm solve, and its root overruns the deadline.
MILP_ROWS, MILP_ENTRIES = 600, 100_000
MISSES = 4  # of rounding under limits on risk, where dropping more rarely helps
BRIEF = 10  # failed exchanges that end a search which need not find the best


def suits_milp(program: Program) -> bool:
    held = sum(isinstance(t, Term) and not isinstance(t, Mean) for t in program.terms)
    rows = program.outcomes.p.size * bool(held)
    return rows <= MILP_ROWS and held * rows * program.outcomes.means.size <= MILP_ENTRIES


class Integer:
    """Its answer's bound falls short of the objective if the search ended before the proof."""

    stale = False

    def __init__(self, program: Program, subsolver: Subsolver, last: Floats | None) -> None:
        assert program.cardinality is not None
        self.program, self._rules = replace(program, cardinality=None), program.cardinality
        self._choices, self._milp = Choices(self._rules, program.region), suits_milp(program)
        self._outer = Outer(self.program, polytopes=self._milp)
        self._subsolver, self._relaxation, self._last = subsolver, subsolver(self.program), last
        self._tolerance, self._rng = search_tolerance(program), np.random.default_rng(0)

    def solve(self, cost: Floats) -> Solution:
        program, began = replace(self.program, cost=cost), time.monotonic()
        try:
            relaxed = Trial.of(self._relaxation.minimize(cost))
            # A search that may end early is a step, and the last few steps need their relaxations.
            reserve = 3 * (time.monotonic() - began) * (self._rules.enough > -np.inf)
            trials = Trials(program, self._subsolver, self._rules.deadline - reserve)
            best, lower = self._first(trials, relaxed), relaxed.lower
        except UnboundedError:
            raise needs_bounds(self._rules, "the weights") from None
        if best is None or not self._meets(best, lower):
            best, lower = self._search(trials, relaxed, best)
        if best is None:
            raise SolverError(
                f"time ran out before any portfolio was found with {self._rules.text}, and before "
                "that was shown to be impossible. Raise time_limit, or relax the rules"
            )
        if lower > best.value + self._tolerance:
            raise SolverError("the search's lower bound failed its check: a portfolio beats it")
        self._last, box = best.point, self._choices.box_of(self._choices.of(best.point))
        solution = best.solution
        if program.convex is not None and not program.convex.explicit:
            # A rule's own variables keep the values of the last solve, so this must be the last.
            solution = (trials.whole(box, best.point) or best).solution
        elif program.region.distances and program.convex is None and best is not relaxed:
            # The assets that were left out of the solve have distances, whose rows need prices.
            solution = replace((trials.whole(box, best.point) or best).solution, point=best.point)
        return replace(solution, branch=Branch(box[0], box[1], lower))

    def _first(self, trials: Trials, relaxed: Trial) -> Trial | None:
        """The better of the last holdings and the rounded relaxation."""
        choices, kept = self._choices, None
        if choices.obeyed(relaxed.point[: choices.n]):
            return relaxed
        if self._last is not None and (chosen := choices.of(self._last)).sum() <= choices.most:
            kept = trials.within(choices.box_of(chosen), self._last)
        if kept is not None and trials.seconds(solves=8) < 0:
            return kept
        if self.program.convex is None and all(risk.row is None for risk in self.program.risks):
            return better(rounded(choices, trials, relaxed, 50 + 2 * choices.n), kept)
        found = better(rounded(choices, trials, relaxed, MISSES), kept)
        return found or within_limits(choices, trials, self._rng)

    def _search(
        self, trials: Trials, relaxed: Trial, best: Trial | None
    ) -> tuple[Trial | None, float]:
        """The best portfolio by the deadline, and a bound below the optimum."""
        status.post("choosing the assets to hold", leading=True)
        lower = relaxed.lower
        self._outer.learn(relaxed.solution)
        if best is None:
            best, lower = self._by_milp(trials, None, lower)
        if best is None or self._meets(best, lower):
            return best, lower
        best = self._exchanged(trials, relaxed, best)
        if best.value < self._rules.enough:
            return best, lower
        if self._milp:
            self._outer.learn(best.solution)
            return self._by_milp(trials, best, lower)
        best, bound = branched(self._choices, trials, relaxed, best, self._tolerance / 2)
        return best, max(lower, bound)

    def _exchanged(self, trials: Trials, relaxed: Trial, best: Trial) -> Trial:
        """Branching finds portfolios late, and an exchange costs about as much as one of its nodes,
        so exchanges go on longer before it."""
        patience = self._choices.patience(relaxed.point) + (0 if self._milp else BRIEF)
        half = trials.seconds() / 2
        steps = exchanges(self._choices, trials, best, relaxed.lower, self._rng)
        for found, failures in steps if patience else ():
            best, brief = found, failures >= BRIEF or trials.seconds() < half
            if failures >= patience or (brief and best.value < self._rules.enough):
                break
            if self._meets(best, relaxed.lower):
                break
        return best

    def _by_milp(
        self, trials: Trials, best: Trial | None, lower: float
    ) -> tuple[Trial | None, float]:
        """On a large table the MILP has only cuts, and only finds a first portfolio."""
        for found, bound in rounds(self._rules, self._choices, trials, self._outer, best):
            best, lower = found, max(lower, bound)
            if best is not None and (not self._milp or self._meets(best, lower)):
                break
        return best, lower

    def _meets(self, best: Trial, lower: float) -> bool:
        return best.value - lower <= self._tolerance

"""A seeded search for counterexamples to the four axioms of coherence."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TypeAlias

import numpy as np

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, count
from polyrisk.lp.measures.coherent import Coherent
from polyrisk.lp.measures.reweighted import improbability

# Small first, so that a counterexample is easy to read. A tail of 0.1% needs 1,000 outcomes.
_SIZES = (2, 3, 5, 10, 20, 50, 100, 250, 1000, 4000)
_TOLERANCE = 1e-9

RiskFunction: TypeAlias = Callable[[Floats], float]
Trial: TypeAlias = Callable[[RiskFunction, Floats, np.random.Generator], "Counterexample"]


@dataclass(frozen=True, eq=False)
class Counterexample:
    """Outcomes `x` and `y` for which `claim` is false: its sides come to `left` and `right`."""

    claim: str
    x: Floats
    y: Floats
    left: float
    right: float

    def __str__(self) -> str:
        return (
            f"{self.claim} is false: the sides are {self.left:.10g} and {self.right:.10g} "
            f"for x = {_runs(self.x)} and y = {_runs(self.y)}"
        )


@dataclass(frozen=True, eq=False)
class AxiomCheck:
    """For each axiom a counterexample, or None if none was found, which is not a proof.

    `skipped` counts the trials that told nothing, because the function was not finite.
    """

    counterexamples: Mapping[str, Counterexample | None]
    trials: int
    seed: int
    skipped: int

    @property
    def violated(self) -> tuple[str, ...]:
        return tuple(axiom for axiom, found in self.counterexamples.items() if found)

    @property
    def ok(self) -> bool:
        """Whether the search found no counterexample."""
        return not self.violated

    def __str__(self) -> str:
        nothing = f"no counterexample found in {self.trials} trials"
        lines = [f"{axiom}: {found or nothing}" for axiom, found in self.counterexamples.items()]
        if self.skipped:
            lines.append(f"{self.skipped} trials were skipped: the function was not finite")
        return "\n".join(lines)


def check_axioms(
    function: RiskFunction, *, size: int | None = None, trials: int = 1000, seed: int = 0
) -> AxiomCheck:
    """Try to refute monotonicity, convexity, homogeneity and cash invariance.

    `function` takes an array of rewards and returns their risk. It gets from 2 to 4,000
    outcomes, or always `size` of them. Each axiom gets up to `trials` attempts. The worst cases
    of a `Coherent` measure are tried too: they must be probabilities, and truly the worst.

    >>> check_axioms(lambda z: -z.min()).ok
    True
    >>> check_axioms(lambda z: z.std() - z.mean()).violated
    ('monotonicity',)
    """
    if not callable(function) or isinstance(function, type):
        raise InputError(f"expected a function of outcomes or a risk measure, not {function!r}")
    trials, seed = count(trials, "trials"), count(seed, "seed", 0)
    choices = _SIZES if size is None else (count(size, "size"),)
    sizes = [choices[k * len(choices) // trials] for k in range(trials)]

    axioms = dict(_AXIOMS)
    if isinstance(function, Coherent):
        function = function.lenient()
        axioms["worst case"] = (partial(_worst_case, function), False)

    def risk(z: Floats) -> float:
        value: object = function(z.copy())  # it may sort in place
        value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
        if not isinstance(value, Real):
            raise InputError(f"the function must return one number, not {value!r}")
        return float(value)

    searches = {axiom: _search(axiom, test, risk, sizes, seed) for axiom, test in axioms.items()}
    found = {axiom: counterexample for axiom, (counterexample, _) in searches.items()}
    return AxiomCheck(found, trials, seed, sum(skipped for _, skipped in searches.values()))


def _search(
    axiom: str, test: tuple[Trial, bool], risk: RiskFunction, sizes: list[int], seed: int
) -> tuple[Counterexample | None, int]:
    """The first counterexample, and the number of trials skipped."""
    (attempt, equality), rng, skipped = test, np.random.default_rng(seed), 0
    for size in sizes:
        with np.errstate(all="ignore"):
            case = attempt(risk, _outcomes(rng, size), rng)
        excess = case.left - case.right
        scale = max(np.abs(case.x).max(), np.abs(case.y).max(), abs(case.left), abs(case.right))
        if not math.isfinite(excess):
            skipped += 1
        elif (abs(excess) if equality else excess) > _TOLERANCE * scale:
            return case, skipped
    if skipped == len(sizes):
        raise InputError(f"the function gave NaN or infinity in every trial of {axiom}")
    return None, skipped


def _outcomes(rng: np.random.Generator, size: int) -> Floats:
    """Heavy-tailed noise, a sure amount, or a rare loss or gain, as small or large amounts."""
    unit = rng.choice([0.01, 1, 1, 100])
    match rng.integers(5):
        case 0:
            return np.asarray(unit * rng.standard_t(3, size).round(2))
        case 1:
            return np.full(size, unit * rng.integers(-1, 2), dtype=float)
        case kind:
            return np.where(_event(rng, size), unit if kind == 2 else -unit, 0.0)


def _event(rng: np.random.Generator, size: int) -> Floats:
    """The indicator of a run of scenarios, as likely to be rare as common: every tail is met."""
    length = int((size + 1) ** rng.random())
    return np.roll(np.arange(size) < length, rng.integers(size)).astype(float)


def _monotonicity(risk: RiskFunction, x: Floats, rng: np.random.Generator) -> Counterexample:
    y = x + rng.choice([0.01, 1, 100]) * _event(rng, x.size)
    return Counterexample("risk(y) <= risk(x) where y >= x", x, y, risk(y), risk(x))


def _convexity(risk: RiskFunction, x: Floats, rng: np.random.Generator) -> Counterexample:
    # The same bet on other scenarios is the case where diversifying can hurt.
    y = np.roll(x, rng.integers(x.size)) if rng.random() < 0.7 else _outcomes(rng, x.size)
    claim = "risk((x + y) / 2) <= (risk(x) + risk(y)) / 2"
    return Counterexample(claim, x, y, risk((x + y) / 2), (risk(x) + risk(y)) / 2)


def _homogeneity(risk: RiskFunction, x: Floats, rng: np.random.Generator) -> Counterexample:
    factor = float(rng.choice([0.1, 0.5, 2, 10]))
    claim = f"risk(y) = {factor:g} * risk(x) where y = {factor:g} * x"
    return Counterexample(claim, x, factor * x, risk(factor * x), factor * risk(x))


def _cash_invariance(risk: RiskFunction, x: Floats, rng: np.random.Generator) -> Counterexample:
    cash = float(rng.choice([-10, -1, 1, 10]))
    claim = f"risk(y) = risk(x) {'-+'[cash < 0]} {abs(cash):g} where y = x"
    claim += f" {'+-'[cash < 0]} {abs(cash):g}"
    return Counterexample(claim, x, x + cash, risk(x + cash), risk(x) - cash)


def _worst_case(
    measure: Coherent, risk: RiskFunction, x: Floats, rng: np.random.Generator
) -> Counterexample:
    p = np.full(x.size, 1 / x.size)
    if (fault := improbability(q := measure.density(x, p), p)) > _TOLERANCE:
        return Counterexample(
            "distance of y = worst_case(x) from probabilities = 0", x, q, fault, 0
        )
    y = _outcomes(rng, x.size) + rng.integers(2) * x
    return Counterexample("-worst_case(x) @ y <= risk(y)", x, y, -float(q @ y), risk(y))


# Each axiom's trial, and whether its claim is an equality.
_AXIOMS: dict[str, tuple[Trial, bool]] = {
    "monotonicity": (_monotonicity, False),
    "convexity": (_convexity, False),
    "homogeneity": (_homogeneity, True),
    "cash invariance": (_cash_invariance, True),
}


def _runs(z: Floats, most: int = 8) -> str:
    """Outcomes in short, such as `[-1, 0 (19 times)]`."""
    runs = np.split(z, np.flatnonzero(np.diff(z)) + 1)
    words = [f"{run[0] + 0:.10g}" + f" ({run.size} times)" * (run.size > 1) for run in runs[:most]]
    return f"[{', '.join(words + [f'... {z.size} in all'] * (len(runs) > most))}]"

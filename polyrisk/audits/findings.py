"""What an audit found, and the comparison of stated figures with recomputed ones."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from polyrisk.audits.stored import Keys, Stored, is_number
from polyrisk.inputs import counted, listing

ESTIMATES = "estimates"  # the topic of simulated figures
_UNITLESS = (
    "price",
    "multipliers",
    "probability",
    "ratio",
    "tail",
    "chance",
    "ruin",
    "ahead",
    "glide",
    "years",
    "stages_per_year",
)


@dataclass(frozen=True)
class Finding:
    topic: str
    verdict: Literal["passed", "failed", "not checked"]
    reason: str
    figures: tuple[Keys, ...] = field(default=(), repr=False)  # those that were not checked

    @classmethod
    def of(cls, topic: str, faults: list[str], claim: str) -> "Finding":
        """The claim if there are no faults, or else the first few of them."""
        if not faults:
            return cls(topic, "passed", claim)
        more = [f"and {counted(len(faults) - 3, 'more fault')}"] * (len(faults) > 3)
        return cls(topic, "failed", "; ".join(faults[:3] + more))


@dataclass(frozen=True)
class Audit:
    """`problem` says in words what the result claims to solve. Read it: an audit cannot know
    whether those are the rules that were agreed."""

    problem: tuple[str, ...]
    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> Literal["passed", "failed", "incomplete"]:
        """It is "incomplete" if nothing failed, but something could not be checked. Simulated
        figures never can be, so they are listed without changing the verdict."""
        verdicts = {finding.verdict for finding in self.findings if finding.topic != ESTIMATES}
        if "failed" in verdicts:
            return "failed"
        return "passed" if verdicts == {"passed"} else "incomplete"

    @property
    def ok(self) -> bool:
        return self.verdict == "passed"

    @property
    def unchecked(self) -> tuple[Keys, ...]:
        """For each stated number that no check covers, the keys that lead to it in the JSON."""
        return tuple(keys for finding in self.findings for keys in finding.figures)

    def __str__(self) -> str:
        found = [f"{one.topic}: {one.verdict}: {one.reason}" for one in self.findings]
        return "\n".join([*self.problem, *found])


def differences(stated: Stored, found: Any, slack: float, *, whole: bool = False) -> Iterator[str]:
    """Where the stated value is not the one found, to within `slack` or eight digits. An object
    may have further fields, unless it is compared `whole`; those inside it may not."""
    value = stated.value
    if isinstance(found, Mapping) and isinstance(value, Mapping):
        if whole and (odd := sorted(set(value) - set(found))):
            yield f"{stated.path} has {listing(odd)}, which the problem does not"
        for key, item in found.items():
            allowed = min(slack, 1e-9) if key in _UNITLESS else slack
            yield from differences(stated.get(key), item, allowed, whole=True)
    elif isinstance(found, list) and isinstance(value, list):
        if len(found) != len(value):
            yield f"{stated.path} has {len(value)} entries, but should have {len(found)}"
        else:
            for one, item in zip(stated.items(), found, strict=True):
                yield from differences(one, item, slack, whole=True)
    else:
        yield from _difference(stated, found, slack)


def _difference(stated: Stored, found: Any, slack: float) -> Iterator[str]:
    stated.read.add(stated.keys)
    if isinstance(found, float) and not math.isfinite(found):
        if stated:
            yield f"{stated.path} is stated as {_shown(stated.value)}, but has no finite value"
    elif not _agree(stated.value, found, slack):
        yield f"{stated.path} is stated as {_shown(stated.value)}, but should be {_shown(found)}"


def _agree(value: Any, found: Any, slack: float) -> bool:
    if isinstance(found, float) and is_number(value):
        return math.isclose(value, found, rel_tol=1e-8, abs_tol=slack)
    return bool(value == found)


def _shown(value: Any) -> str:
    return f"{value:.10g}" if is_number(value) else "null" if value is None else f"{value!r:.60}"

"""What was found about a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias


class Belief(Enum):
    PROVEN = auto()  # no asset: the header and the values agree, or it is made from another column
    LIKELY = auto()  # no asset, by its values alone
    DOUBTED = auto()  # an asset, with a warning
    REMARKED = auto()  # an asset, with a note


@dataclass(frozen=True)
class Verdict:
    """`what` completes "the values look like ..."."""

    what: str
    belief: Belief = Belief.PROVEN

    @property
    def foreign(self) -> bool:
        return self.belief in (Belief.PROVEN, Belief.LIKELY)


Verdicts: TypeAlias = dict[int, Verdict]  # by the column's position


def grouped(verdicts: Mapping[int, Verdict]) -> dict[Verdict, list[int]]:
    """The columns of which the same is to be said."""
    groups: dict[Verdict, list[int]] = {}
    for k, verdict in sorted(verdicts.items()):
        groups.setdefault(verdict, []).append(k)
    return groups

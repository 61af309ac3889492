"""From FILE, or a history and the flags that branch it, to a scenario tree."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from polyrisk.cli import output
from polyrisk.cli.files import save
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import FileFlags, flag
from polyrisk.cli.flags.sources import Source
from polyrisk.data.trees.history import tree_from_history
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.data.units import whole_rows
from polyrisk.documents.trees import nodes_table
from polyrisk.errors import InputError
from polyrisk.inputs import count, counted
from polyrisk.lp.measures.base import Measure
from polyrisk.report.sheets import sheet
from polyrisk.report.trees import size_of

NO_TREE = "it is for a tree. Give a tree as FILE, or --branching"
ONE_PERIOD = "it is for one period, not for a tree"
PANEL = "Stages from a history"
_BRANCHING = "40,40"  # a tail of 5% then holds two branches
_QUARTER = 13  # rows of the weekly sample


class Method(StrEnum):
    sample = "sample"
    cluster = "cluster"
    match = "match"


@dataclass(frozen=True)
class StageFlags:
    holding_period: Annotated[
        str | None,
        flag(
            "--holding-period",
            "SPAN",
            PANEL,
            "Rows in a stage, or '1 year'. Default: 1; 13 for the sample.",
        ),
    ] = None
    method: Annotated[
        Method | None,
        flag("--method", "NAME", PANEL, "match (recommended), cluster or sample (default)."),
    ] = None
    seed: Annotated[int | None, flag("--seed", "N", PANEL, "The random seed. Default: 0.")] = None

    def drawing(self, *, sample: bool, per_year: float | None = None) -> tuple[int, dict[str, Any]]:
        """The rows in a stage, and the keywords that say how its branches are drawn."""
        period = _QUARTER if sample else 1
        if self.holding_period is not None:
            period = whole_rows(self.holding_period, "--holding-period", per_year)
        method, seed = str(self.method or Method.sample), count(self.seed or 0, "--seed", 0)
        return period, {"method": method, "seed": seed}

    def recommend(self) -> None:
        """Call it when branches have been drawn."""
        if self.method is None:
            output.note("The branches are random samples; --method match gives steadier answers.")


@dataclass(frozen=True)
class TreeFlags(StageFlags):
    branching: Annotated[
        str | None,
        flag("--branching", "N,N", PANEL, "The branches at each stage, such as 20,10,5."),
    ] = None
    save_tree: Annotated[
        Path | None, flag("--save-tree", "FILE", PANEL, "Write the tree as a .csv file.")
    ] = None

    def wanted(self, source: Source) -> bool:
        """Whether a command that also works in one period is to work on a tree."""
        if self.branching is None and not isinstance(source.content, ScenarioTree):
            refuse(NO_TREE, **vars(self))
            return False
        return True

    def load(self, source: Source, files: FileFlags) -> tuple[ScenarioTree, dict[str, Any]]:
        """The tree, and the settings that say where it came from."""
        extras = {
            name: getattr(files, name, None) for name in ("probabilities", "expected_returns")
        }
        refuse("a tree has its own probabilities and returns", **extras)
        if isinstance(source.content, ScenarioTree):
            refuse("FILE is a tree already", **vars(self))
            return source.content, source.settings | {"nodes": len(source.content)}
        period, how = self.drawing(sample=files.file is None, per_year=source.per_year)
        branching = self._counts()
        with output.working("Building the tree"):
            tree = tree_from_history(source.content, branching, period=period, **how)
        output.note(f"Built a tree of {size_of(tree)}; a stage lasts {counted(period, 'row')}.")
        self.recommend()
        if self.save_tree is not None:
            save(self.save_tree, sheet(nodes_table(tree, tree.values)).encode())
        built: dict[str, Any] = {
            "branching": branching,
            "holding_period": period,
            "nodes": len(tree),
        }
        if self.method is Method.match:  # an audit cannot fit them again without a solver
            built["branches"] = _branches(tree, branching)
        return tree, source.settings | how | built

    def _counts(self) -> list[int]:
        if self.branching is None:
            output.note(f"No --branching given, so it is {_BRANCHING}.")
        text = _BRANCHING if self.branching is None else self.branching
        try:
            return [int(part) for part in text.split(",")]
        except ValueError:
            raise InputError(
                f"--branching takes whole numbers such as 20,10,5, not {text!r}"
            ) from None


def _branches(tree: ScenarioTree, branching: list[int]) -> list[dict[str, Any]]:
    """The children of each stage's first node, which its other nodes share."""
    starts = np.cumsum(np.cumprod([1, *branching[:-1]]))
    firsts = [slice(start, start + k) for start, k in zip(starts, branching, strict=True)]
    values, p = np.asarray(tree.values), tree.probabilities
    return [{"returns": values[k].tolist(), "probabilities": p[k].tolist()} for k in firsts]


def redrawn(source: Source, origin: dict[str, Any], seed: int) -> ScenarioTree:
    """The tree that `TreeFlags.load` built with these settings, but from another seed."""
    assert not isinstance(source.content, ScenarioTree)
    how = {"period": origin["holding_period"], "method": origin["method"], "seed": seed}
    return tree_from_history(source.content, origin["branching"], **how)


def note_narrow_tail(tree: ScenarioTree, measure: Measure) -> None:
    """A tail that fits within every branch sees only the worst one, whatever its size."""
    if not measure.tails:
        return
    tail, p = measure.tails[0], np.where(tree.probabilities > 0, tree.probabilities, 1)
    least = np.concatenate([[1], *(p[children].min(axis=1) for _, _, children in tree.families)])
    if narrow := int(((tail <= least * (1 + 1e-9)) & (least < 1)).sum()):
        where = f"{narrow:,} of {counted(least.size - 1, 'branching node')}"
        output.note(
            f"At {where} the tail of {tail:g} is no larger than any branch, so it is the worst "
            "case. A wider --tail or more branches would change that."
        )

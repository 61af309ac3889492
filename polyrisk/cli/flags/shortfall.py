"""The flags of robust shortfall risk, which can be measured and verified but not optimised."""

from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, ClassVar

import pandas as pd

from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags, risk_flag
from polyrisk.cli.flags.options import MEASURE, flag
from polyrisk.cli.flags.sources import load_named
from polyrisk.errors import InputError
from polyrisk.inputs import probability_vector
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.losses import Loss
from polyrisk.lp.measures.shortfall import RobustShortfall

SHORTFALL = "robust-shortfall"


class LossName(StrEnum):
    quadratic = "quadratic"
    exponential = "exponential"
    kinked = "kinked"


@dataclass(frozen=True)
class ShortfallFlags(MeasureFlags):
    risk: Annotated[str | None, risk_flag(SHORTFALL)] = None
    loss: Annotated[
        LossName | None,
        flag("--loss", "NAME", MEASURE, "Shortfall's: quadratic (default), exponential or kinked."),
    ] = None
    slope: Annotated[
        float | None, flag("--slope", "K", MEASURE, "The kinked loss's slope, at least 1.")
    ] = None

    others: ClassVar[tuple[str, ...]] = (SHORTFALL,)

    def only(self, *names: str) -> None:
        """Refuse the flags that are not among these."""
        rest = {key: value for key, value in vars(self).items() if key not in ("risk", *names)}
        refuse(f"it is not for --risk {self.name}", **rest)

    def choose(self) -> tuple[Measure, dict[str, Any]]:
        """The measure before any `--model`, which needs the scenarios."""
        if self.name != SHORTFALL:
            self.only(*(field.name for field in fields(MeasureFlags)))
            return super().choose()
        self.only("aversion", "loss", "slope", "model")
        name = self.loss or LossName.quadratic
        if name is not LossName.kinked:
            refuse("it is for --loss kinked", slope=self.slope)
            loss = Loss.quadratic() if name is LossName.quadratic else Loss.exponential()
        elif self.slope is None:
            raise InputError("--loss kinked needs a --slope, such as 3")
        else:
            refuse("a kinked loss has no scale; raise --slope instead", aversion=self.aversion)
            loss = Loss.kinked(slope=self.slope)
        measure = RobustShortfall(loss, aversion=1 if self.aversion is None else self.aversion)
        used: dict[str, Any] = {"loss": name, "slope": self.slope, "models": []}
        return measure, {"risk": SHORTFALL, "aversion": measure.aversion} | used


@dataclass(frozen=True)
class ModelFlags(ShortfallFlags):
    """In one period, shortfall risk may take the worst of several models."""

    model: Annotated[
        list[str] | None,
        flag("--model", "FILE", MEASURE, "Shortfall's probabilities by scenario. Repeat it."),
    ] = None

    @property
    def paths(self) -> list[Path]:
        return [Path(text) for text in self.model or ()]

    def choose(self) -> tuple[Measure, dict[str, Any]]:
        measure, settings = super().choose()
        return measure, settings | ({"models": list(self.model)} if self.model else {})

    def with_models(self, measure: Measure, scenarios: pd.Index) -> Measure:
        if not (self.model and isinstance(measure, RobustShortfall)):
            return measure
        rows = [
            probability_vector(load_named(text, "--model", scenarios), scenarios, f"--model {text}")
            for text in self.model
        ]
        vectors = pd.DataFrame(rows, columns=scenarios)
        return RobustShortfall(measure.loss, aversion=measure.aversion, vectors=vectors)

"""--model: the probabilities under which a robust shortfall takes its worst."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.options import MEASURE, flag
from polyrisk.cli.flags.sources import load_named
from polyrisk.inputs import probability_vector
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.shortfall import RobustShortfall


@dataclass(frozen=True)
class ModelFlags(MeasureFlags):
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
        if not isinstance(measure, RobustShortfall):
            refuse(f"it is not for --risk {self.name}", model=self.model)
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

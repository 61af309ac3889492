"""How far a sampled plan's first decision and its risk move between seeds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.documents.fields import Fields, by_label

NOISY_DISTANCE = 0.2  # in l1, so that a tenth of the portfolio would change hands
NOISY_RISK = 0.01  # of the wealth or of the risk, whichever is larger


@dataclass(frozen=True, eq=False)
class SeedSpread:
    """The first `weights` and the `risks`, with a row for each seed, from this much `wealth`."""

    weights: pd.DataFrame
    risks: pd.Series
    wealth: float
    method: str

    @property
    def distance(self) -> float:
        """The mean l1 distance of the weights from their average."""
        return float((self.weights - self.weights.mean()).abs().sum(axis=1).mean())

    @property
    def risk_deviation(self) -> float:
        return float(np.std(self.risks.to_numpy(), ddof=1))

    @property
    def warnings(self) -> list[str]:
        """What is noise, and what would steady it."""
        cure = "more branches or outcomes, or fewer assets"
        cure = f"use {cure}" if self.method == "match" else f"use --method match, {cure}"
        found = []
        if self.distance > NOISY_DISTANCE:
            found.append(
                f"the first decision is partly noise: on average, {self.distance / 2:.0%} of a "
                f"seed's portfolio differs from the seeds' average; {cure}"
            )
        if self.risk_deviation > NOISY_RISK * max(self.wealth, abs(self.risks.mean())):
            found.append(
                f"the risk is partly noise: it runs from {self.risks.min():,.6g} to "
                f"{self.risks.max():,.6g} with the seed; {cure}"
            )
        return found


def seed_fields(spread: SeedSpread) -> Fields:
    runs = [
        {"seed": seed, "risk": risk, "weights": by_label(weights)}
        for (seed, weights), risk in zip(spread.weights.iterrows(), spread.risks, strict=True)
    ]
    return {
        "distance": spread.distance,
        "risk_deviation": spread.risk_deviation,
        "mean_weights": by_label(spread.weights.mean()),
        "noisy": bool(spread.warnings),
        "warnings": spread.warnings,
        "runs": runs,
    }

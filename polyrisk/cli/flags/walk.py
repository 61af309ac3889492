"""The windows, the steps and the costs of a backtest."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.sources import amount, load_named
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.units import whole_rows
from polyrisk.inputs import counted

LONGEST = 756  # the default window of a long history: three years of trading days
_PANEL = "Walking forward"


class OnInfeasible(StrEnum):
    stop = "stop"
    hold = "hold"


@dataclass(frozen=True)
class WalkFlags:
    window: Annotated[
        str | None,
        flag(
            "--window",
            "TIME",
            _PANEL,
            f"Behind each decision: rows, or '3 years'. Default: half, up to {LONGEST}.",
        ),
    ] = None
    step: Annotated[
        str | None,
        flag(
            "--step",
            "STEP",
            _PANEL,
            "Rebalance at the end of each week, month, quarter or year, or after so many rows. "
            "Default: a month's rows, if dated.",
        ),
    ] = None
    growing: Annotated[
        bool, flag("--growing", None, _PANEL, "Let the window grow, rather than roll.")
    ] = False
    costs: Annotated[
        str | None,
        flag(
            "--costs --cost",
            "C",
            _PANEL,
            "The share of each trade that is charged, such as 0.1%, or 'A=0.2%,*=0.1%'. "
            "Default: the mandate's, or 0.",
        ),
    ] = None
    on_infeasible: Annotated[
        OnInfeasible,
        flag("--on-infeasible", "WHAT", _PANEL, "When a window has no optimum: stop or hold."),
    ] = OnInfeasible.stop

    def schedule(self, history: Scenarios) -> dict[str, Any]:
        """The keywords of the backtest. A note tells of those that were chosen here."""
        dates, window = history.labels, max(1, min(len(history.labels) // 2, LONGEST))
        if self.window is not None:
            window = whole_rows(self.window, "--window", history.per_year)
        step: int | str = _usual_step(dates, window) if self.step is None else self.step
        step = int(step) if re.fullmatch(r"\d{1,18}", str(step)) else step
        if self.window is None or self.step is None:
            kind = "growing window, from" if self.growing else "rolling window of"
            output.note(
                f"Using a {kind} {counted(window, 'row')}, and a step of {step}. "
                "--window and --step change them."
            )
        choices = {"growing": self.growing, "on_infeasible": self.on_infeasible.value}
        return {"window": window, "step": step} | choices

    def prices(self, assets: pd.Index) -> float | pd.Series | None:
        if self.costs is None:
            return None
        if "=" in self.costs:
            return load_named(self.costs, "--costs", assets)
        return amount(self.costs, "--costs")


def _usual_step(dates: pd.Index, window: int) -> int:
    if isinstance(dates, pd.DatetimeIndex) and (months := (dates[-1] - dates[0]).days / 30.44) >= 6:
        return max(1, round(len(dates) / months))
    return max(1, window // 20)

"""An outlook's JSON fields."""

import math

import pandas as pd

from polyrisk.documents.fields import Fields, by_label, by_row
from polyrisk.documents.formats import label_texts
from polyrisk.portfolio.plans.outlook import Outlook


def outlook_fields(outlook: Outlook) -> Fields:
    errors, mix = outlook.errors, outlook.mix
    return {
        "paths": outlook.paths,
        "horizon": outlook.horizon,
        "stages_per_year": outlook.per_year,
        "target": outlook.target,
        "chance": outlook.chance,
        "shortfall": outlook.shortfall,
        "summary": outlook.summary.to_dict(),
        "stages": _stages(outlook.wealth, outlook.per_year),
        "glide": {
            name: _by_asset(pd.DataFrame(outlook.glide[name]))
            for name in outlook.glide.columns.unique(0)
        },
        "mix": None if mix is None else {"weights": by_label(mix), "proved": False},
        "errors": errors
        and {
            "summary": errors.summary.to_dict(),
            "stages": _stages(errors.wealth, outlook.per_year),
            "glide": {"mean": _by_asset(errors.glide)},
        },
        "unguided": outlook.unguided,
        "fresh": outlook.fresh and outlook_fields(outlook.fresh),
    }


def _stages(wealth: pd.DataFrame, per_year: float | None) -> list[Fields]:
    years = wealth.index.to_numpy() / (per_year or math.nan)
    return list(by_row(wealth.reset_index().assign(years=years)).values())


def _by_asset(weights: pd.DataFrame) -> Fields:
    return dict(zip(label_texts(weights.columns), weights.to_numpy().T.tolist(), strict=True))

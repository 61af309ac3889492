"""Several files, often one for each ticker, joined by date."""

import pandas as pd

from polyrisk.data.calendar import frequency
from polyrisk.data.files.figures import Figures
from polyrisk.data.files.reading import Notes
from polyrisk.errors import InputError


def joined(parts: list[tuple[str, Figures]], notes: Notes) -> Figures:
    """`parts` holds each file's name and figures. A date that a file lacks is missing there."""
    owners: dict[str, str] = {}
    kinds, steps = {}, {}
    for file, part in parts:
        if not isinstance(part.table.index, pd.DatetimeIndex):
            raise InputError(f"{file}: files are joined by date, but this one has no dates")
        for name in part.table.columns:
            if name in owners:
                raise InputError(f"{name!r} is in both {owners[name]} and {file}; rename one")
            owners[name] = file
        if part.kind:
            kinds[part.kind] = file
        steps[frequency(part.table.index.sort_values())[0]] = file
    if len(kinds) > 1:
        raise InputError(f"{kinds['prices']} has prices, but {kinds['returns']} has returns")
    # Prices can be taken on the shared dates, but a day's return is not a month's.
    if len(steps.keys() - {""}) > 1 and "prices" not in kinds:
        told = ", ".join(f"{file} is {step}" for step, file in steps.items() if step)
        raise InputError(f"{told}; give files of one frequency, or --kind prices if they are")
    tables = [part.table for _, part in parts]
    if "intraday" not in steps:  # markets close at different times of the same day
        days = [pd.DatetimeIndex(table.index).normalize() for table in tables]
        if all(index.is_unique for index in days):
            tables = [table.set_axis(index) for table, index in zip(tables, days, strict=True)]
    table = pd.concat(tables, axis=1, sort=True).sort_index().rename_axis("date")
    notes.append(f"Joined {len(parts)} files by date.")
    percent = frozenset(name for _, part in parts for name in part.percent)
    stated = all(part.kind for _, part in parts)
    return Figures(table, percent, next(iter(kinds)) if stated else None)

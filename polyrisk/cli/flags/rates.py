"""Flags that hold a rate, which may be yearly until the data say how long a row is."""

from polyrisk.cli import output
from polyrisk.data.units import Rate, has_unit, period_name, rate, yearly_spelling

_UNLIKELY = 2  # a year


def row_rate(text: Rate | None, flag: str, per_year: float | None) -> float | None:
    """The rate for each row, with a note if a plain number looks like a yearly one."""
    if text is None:
        return None
    found = rate(text, flag, per_year)
    if per_year and not has_unit(str(text)) and _UNLIKELY / per_year <= found < 1:
        output.note(
            f"{flag} {text} is for one {period_name(per_year) or 'row'}, which makes "
            f"{found * per_year:,.0%} a year. For a yearly rate, write {yearly_spelling(found)}."
        )
    return found

"""From one cell to a date and time, given the order of its parts and the language of its month."""

import re
import unicodedata
from datetime import datetime, timedelta
from typing import TypeAlias

from polyrisk.data.files.months import ENGLISH, Language, Words, any_language, words_of

Day: TypeAlias = tuple[int, int, int]

YEAR = r"(1[7-9]\d\d|2[01]\d\d)"
_LONGEST = 60
_CLOCK = re.compile(
    r"[ T,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(?:[A-Z]{1,4}|([+-]\d\d):?(\d\d))?$",
    re.I,
)
_CENTURY = 45  # two-digit years from this one on are in the 1900s
_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925, "民國": 1911, "民国": 1911}
_EASTERN = re.compile(
    rf"({'|'.join(_ERAS)})? ?(\d{{1,4}}|元) ?[年년] ?(\d\d?) ?[月월] ?(?:(\d\d?) ?[日일号號])?"
    r" ?(?:\(\w{1,3}\)|(?:星期|[周週])\w|\w(?:曜日|요일))?"
)
# Only a cell like this is worth loading other languages for. "asset 12" is not.
_WORDY_DATE = re.compile(rf"(?<!\d){YEAR}(?!\d)|\d\D+\d\d\W*$|[^\W\d]{{3}}\.?[-/'.] ?\d\d$")


def is_date(cell: str) -> bool:
    """Whether the cell can be a date. A decimal such as 2024.5 cannot."""
    if any(stamp(cell, order) for order in ("mdy", "dmy", "ymd")):
        return True
    if not (words := month_words(cell)) or not _WORDY_DATE.search(_split(cell)[0]):
        return False
    return any(stamp(cell, order, any_language(words)) for order in ("dmy", "ymd"))


def month_words(cell: str) -> Words:
    """The words of a cell that has the shape of a date with its month in words."""
    text = _split(cell)[0]
    numbers = re.findall(r"\d+", text)
    if len(numbers) not in (1, 2) or any(len(n) not in (1, 2, 4) for n in numbers):
        return ()
    words = () if _day(text, "dmy") else words_of(text)
    return words if len("".join(words)) > 1 else ()


def stamp(cell: str, order: str, language: Language = ENGLISH) -> datetime | None:
    text, clock = _split(cell)
    day = _day(text, order) or _day_in_words(text, order, language)
    try:
        return datetime(*day, 0) + _time(clock) if day else None
    except (ValueError, OverflowError):
        return None


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    """The day and the time of day, in digits of the usual width."""
    if len(cell) > _LONGEST:
        return "", None
    if not cell.isascii():
        cell = re.sub(r"\d", lambda digit: str(int(digit[0])), unicodedata.normalize("NFKC", cell))
    clock = _CLOCK.search(cell)
    return cell[: clock.start()] if clock else cell, clock


def _time(clock: re.Match[str] | None) -> timedelta:
    if clock is None:
        return timedelta()
    hours = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
    time = timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
    if clock[5] and time:
        time -= timedelta(hours=int(clock[5]), minutes=int(clock[5][0] + clock[6]))
    return time


def _day(text: str, order: str) -> Day | None:
    text = re.sub(r"^\d{4}-\d\d-\d\d/(?=\d{4}-)", "", text)  # pandas writes a week as its two ends
    if found := re.fullmatch(rf"{YEAR}(\d\d)(\d\d)?|{YEAR}(?:[-/]|-?[Mm])(\d\d?)", text):
        return int(found[1] or found[4]), int(found[2] or found[5]), int(found[3] or 1)
    if found := re.fullmatch(rf"{YEAR}[- ]?Q([1-4])|Q([1-4])[-/ ]?{YEAR}", text):
        return int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1
    if found := re.fullmatch(rf"(\d\d?)[-/]{YEAR}", text):
        return int(found[2]), int(found[1]), 1
    if not re.fullmatch(r"\d{1,4}([-/]|\. ?)\d\d?\1\d{1,4}\.?", text):
        return _eastern_day(text)
    a, b, c = re.findall(r"\d+", text)
    if len(a) == 4 or order == "ymd":
        return _dated(a, int(b), c)
    return _dated(c, int(b), a) if order == "dmy" else _dated(c, int(a), b)


def _eastern_day(text: str) -> Day | None:
    """Chinese, Japanese, Korean and Vietnamese number their months."""
    if found := _EASTERN.fullmatch(text):
        year = str(_ERAS[found[1]] + int(found[2].replace("元", "1"))) if found[1] else found[2]
        return _dated(year, int(found[3]), found[4] or "1")
    if found := re.fullmatch(r"(?:(\d\d?) )?(?:thg|tháng) (\d\d?),? (?:năm )?(\d{4})", text, re.I):
        return _dated(found[3], int(found[2]), found[1] or "1")
    return None


def _day_in_words(text: str, order: str, language: Language) -> Day | None:
    numbers = re.findall("[0-9]+", text)
    if len(numbers) not in (1, 2) or not (month := language.month(words_of(text))):
        return None
    if len(numbers) == 1:
        return _dated(numbers[0], month, "1")
    year, day = numbers if len(numbers[0]) == 4 or order == "ymd" else numbers[::-1]
    return _dated(year, month, day)


def _dated(year: str, month: int, day: str) -> Day | None:
    if len(year) == 2:
        year = f"{19 if int(year) >= _CENTURY else 20}{year}"
    return (int(year), month, int(day)) if re.fullmatch(YEAR, year) else None

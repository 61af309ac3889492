"""The names of the months: in English, or else in a language of Babel's locale data."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations
from typing import TypeAlias

from polyrisk.data.files.words import word
from polyrisk.errors import InputError

Words: TypeAlias = tuple[str, ...]

_LOCALES = """de fr es it pt nl da sv no fi is pl cs sk hu ro hr sl bs sr sr_Latn bg mk ru uk be lt
    lv et el tr az kk ka hy sq ca eu gl ga cy id ms fil sw af he ar ar_SY ar_MA fa ur hi bn ta th
    de_AT fr_CA es_PE"""
_SPELLINGS = {"de": {"mrz": 3, "maerz": 3}}  # that spreadsheets write, and the locale data lacks
_FILLERS = "st nd rd th of de del den er o r roku г года року"
_ENGLISH = "january february march april may june july august september october november december"
_WEEKDAYS = """mon monday tue tues tuesday wed wednesday thu thurs thursday fri friday sat saturday
    sun sunday"""


@dataclass(frozen=True, eq=False)
class Language:
    """`fillers` are the other words that a date may have, such as weekdays."""

    name: str
    months: Mapping[str, int]
    fillers: frozenset[str]

    def month(self, words: Words) -> int | None:
        """A name may have several words. It is sought from the end, since a weekday comes first."""
        for i, j in combinations(range(len(words), -1, -1), 2):
            month = self.months.get("".join(words[j:i]))
            if month and self.fillers.issuperset(words[:j] + words[i:]):
                return month
        return None


def words_of(text: str) -> Words:
    return tuple(re.findall(r"[^\d ]+", word(text).replace("ı", "i")))


def _language(name: str, months: Iterable[tuple[str, int]], fillers: str) -> Language:
    """A name may be cut to three letters or more, unless another month begins with them too."""
    whole = {"".join(words_of(text)): month for text, month in months}
    starts: dict[str, set[int]] = {}
    for text, month in whole.items():
        for size in range(3, len(text)):
            starts.setdefault(text[:size], set()).add(month)
    short = {text: min(found) for text, found in starts.items() if len(found) == 1}
    return Language(name, short | whole, frozenset(words_of(f"{fillers} {_FILLERS}")))


ENGLISH = _language("English", zip(_ENGLISH.split(), range(1, 13), strict=True), _WEEKDAYS)


@cache
def _foreign() -> list[Language]:
    from babel import Locale

    languages = []
    for code in _LOCALES.split():
        locale = Locale.parse(code)
        forms = [(c, w) for c in ("format", "stand-alone") for w in ("abbreviated", "wide")]
        months = [(text, k) for c, w in forms for k, text in locale.months[c][w].items()]
        months += _SPELLINGS.get(code, {}).items()
        days = [text for c, w in forms for text in locale.days[c][w].values()]
        literals = re.findall("'(.*?)'", locale.date_formats["long"].pattern)
        languages.append(_language(locale.english_name or code, months, " ".join(days + literals)))
    return languages


@lru_cache(1024)
def any_language(words: Words) -> Language:
    """One in which the words name a month, if there is one."""
    if ENGLISH.month(words):
        return ENGLISH
    return next((language for language in _foreign() if language.month(words)), ENGLISH)


def language_of(names: Iterable[Words]) -> Language:
    """The language that fits the most names. Those that fit them all must agree."""
    distinct = list(dict.fromkeys(names))
    if all(map(ENGLISH.month, distinct)):
        return ENGLISH
    distinct = distinct[:500]  # more than every weekday with every month
    readings = {one: list(map(one.month, distinct)) for one in [ENGLISH, *_foreign()]}
    best = min(readings, key=lambda language: readings[language].count(None))
    for other, months in readings.items():
        if None not in months and months != readings[best]:
            k = next(k for k, month in enumerate(months) if month != readings[best][k])
            raise InputError(
                f"{' '.join(distinct[k])!r} is month {readings[best][k]} in {best.name}, but month "
                f"{months[k]} in {other.name}; write the dates in numbers, as in 2024-01-31"
            )
    return best

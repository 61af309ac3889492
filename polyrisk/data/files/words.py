"""The names that people give to columns, and what each says about its column."""

import re
import unicodedata

from polyrisk.data.columns import headers
from polyrisk.data.columns.headers import word as word

_ESCAPE = r"\\(?:[\\r]|x[0-9a-f]{2}|u20[26][0-9a-f])"  # of a control character, in a CSV of ours


def as_name(cell: str) -> str:
    """One spelling for a name's spaces and accents."""
    return " ".join(unicodedata.normalize("NFC", cell).split())


def unquoted(cell: str) -> str:
    """A name without the quote that keeps a spreadsheet from taking it for a formula.

    >>> unquoted("'=x"), unquoted("'t Hooft")
    ('=x', "'t Hooft")
    """
    if re.match(rf"'(\s*[-=+@']|.*{_ESCAPE})", cell, re.S):
        cell = re.sub(_ESCAPE, lambda found: found[0].encode().decode("unicode_escape"), cell[1:])
    return as_name(cell)


def _words(text: str) -> tuple[str, ...]:
    return headers.phrases(text)


DATES = _words("""date, dates, datetime, date time, timestamp, observation date, trade date, as of,
    caldt, datadate, datum, data, fecha, дата, 日期, 日付, 날짜, time, day, week, month, quarter,
    period""")
COUNTERS = _words("unnamed 0, year, scenario, state, path, row, id, no, nr, obs, step, trial")
LABELS = frozenset({"", *DATES, *COUNTERS})
SYMBOLS = _words("""ticker, tickers, symbol, symbols, tic, tckrsymb, ts code, símbolo, symbole,
    тикер, 代码, 股票代码, 证券代码, 代碼, コード, 銘柄コード, 종목코드""")
TICKERS = SYMBOLS + _words("""asset, security, instrument, stock, fund, series, series id, variable,
    isin, cusip, permno, gvkey, stkcd, code, código, name, 名称, id""")
SERIES = _words("series, sctysrs, board, boardid, segment, session")  # of trades in one security
CORNERS = (LABELS - {""}) | {*TICKERS, "node", "parent"}  # a row with one of these holds names
# Of the columns of a quote or a long table, the first that is present is read.
ADJUSTED, CLOSES = headers.ADJUSTED, headers.CLOSES
RETURNS = _words("""return, returns, ret, total return, daily return, monthly return, rendite,
    dlyret, mthret, retorno, 收益率, log return, log returns, log ret, logret""")
QUOTES = frozenset(CLOSES + headers.OPENS + headers.EXTREMES + headers.VOLUMES) | frozenset(
    _words("dividends, stock splits, capital gains, change")
)

PERCENT = re.compile(
    r"[(\[]%[)\]]|\bin %|(?<![\d\s])[\s_]*%$|(\b|_)(per ?cent|pct|prozent)\b", re.I
)
PROBABILITY = re.compile(r"(scenario )?prob(s|abilit\w*)?( pct| percent)?|wahrscheinlichkeit")
MAYBE_PROBABILITY = _words("p, q, pr, w, weight, weights, likelihood, scenario weight")
INDEX = re.compile(r"\^.+|(market |benchmark )?index( level)?|benchmark", re.I)
MAYBE_INDEX = re.compile(
    r".*\b(index|benchmark)\b.*|market|(s ?p|ftse|nasdaq|nikkei|cac|russell) ?\d+|spx|gspc|djia|dax"
)


def may_weigh(name: object) -> bool:
    """Whether the name may be that of the scenarios' probabilities."""
    return bool(PROBABILITY.fullmatch(word(name))) or word(name) in MAYBE_PROBABILITY

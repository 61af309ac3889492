"""The names that people give to columns, and what each says about its column."""

import re
import unicodedata


def word(name: object) -> str:
    """A name without its case, accents, brackets or punctuation.

    >>> word("<Adj_Close>"), word("Clôture")
    ('adj close', 'cloture')
    """
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def as_name(cell: str) -> str:
    """One spelling for a name's spaces and accents."""
    return " ".join(unicodedata.normalize("NFC", cell).split())


def unquoted(cell: str) -> str:
    """A name without the quote that keeps a spreadsheet from taking it for a formula.

    >>> unquoted("'=x"), unquoted("'t Hooft")
    ('=x', "'t Hooft")
    """
    return as_name(re.sub(r"^'(?=\s*[-=+@'])", "", cell))


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.split(r",\s+", text))


DATES = _words("""date, dates, datetime, date time, timestamp, observation date, trade date, as of,
    caldt, datadate, datum, data, fecha, дата, 日期, 日付, 날짜, time, day, week, month, quarter,
    period""")
COUNTERS = _words("unnamed 0, year, scenario, state, path, row, id, no, nr, obs, step, trial")
LABELS = frozenset({"", *DATES, *COUNTERS})
TICKERS = _words("""ticker, tickers, symbol, symbols, tic, asset, security, instrument, stock, fund,
    series, series id, variable, isin, cusip, permno, code, name, id""")
CORNERS = (LABELS - {""}) | {*TICKERS, "node", "parent"}  # a row with one of these holds names
# Of the columns of a quote or a long table, the first that is present is read.
ADJUSTED = _words("adj close, adjclose, adjusted close, close adj, adj price, adjusted")
CLOSES = ADJUSTED + _words("""close, close last, closing price, close price, last, px last, nav,
    zamkniecie, schluss, schlusskurs, cloture, price, prices, kurs""")
RETURNS = _words("return, returns, ret, total return, daily return, monthly return, rendite")
QUOTES = frozenset(CLOSES) | frozenset(
    _words("""open, high, low, volume, vol, openint, dividends, stock splits, capital gains, change,
    otwarcie, najwyzszy, najnizszy, wolumen, eroffnung, hoch, tief, volumen""")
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

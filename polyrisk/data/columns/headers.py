"""What a header says of its column, in the languages and vendors' spellings that we know.

A header is a hint: LOW is a ticker and High Yield an asset class, so the values must agree."""

import re
import unicodedata


def word(name: object) -> str:
    """A name without its case, accents, brackets or punctuation.

    >>> word("<Adj_Close>"), word("Clôture")
    ('adj close', 'cloture')
    """
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def phrases(text: str) -> tuple[str, ...]:
    return tuple(map(word, text.split(",")))


def _holding(text: str) -> re.Pattern[str]:
    """Matches a `word` that has one of the phrases in it."""
    return re.compile(rf"\b({'|'.join(phrases(text))})\b")


# Of the prices in a quote, the first that is present is read.
ADJUSTED = phrases("""adj close, adjclose, adjusted close, close adj, adj price, adjusted,
    adjusted price, closeadj, adj nav, 调整后收盘价, 复权收盘价, 調整後終値, 수정종가""")
CLOSES = ADJUSTED + phrases("""close, close last, closing price, close price, closeprice, clspric,
    clsprc, last, last price, px last, nav, prc, prccd, prccm, dlyprc, mthprc, zamknięcie, schluss,
    schlusskurs, clôture, fechamento, fecho, cierre, chiusura, slot, slotkoers, slutkurs, lukkekurs,
    kapanış, último, dernier, zuletzt, ostatnio, laatste, senaste, şimdi, terakhir, закрытие,
    收盘, 收盘价, 收盤, 收盤價, 单位净值, 終値, 基準価額, 종가, price, prices, kurs, cours, precio,
    preço, prezzo, koers, цена""")
OPENS = phrases("""open, open price, opening price, px open, otwarcie, eröffnung, eröffn, erster,
    ouverture, ouv, abertura, apertura, açılış, pembukaan, открытие, откр, 开盘, 开盘价, 開盤,
    開盤價, 始値, 시가""")
EXTREMES = phrases("""high, low, high price, low price, px high, px low, najwyższy, najniższy, hoch,
    tief, plus haut, plus bas, máxima, mínima, máximo, mínimo, massimo, hoog, laag, högsta, lägsta,
    yüksek, düşük, tertinggi, terendah, макс, мин, 最高, 最低, 最高价, 最低价, 最高價, 最低價, 高値,
    安値, 고가, 저가""")
VOLUMES = phrases("""volume, vol, total volume, px volume, openint, wolumen, volumen, volumi,
    объём, 成交量, 交易量, 出来高, 거래량""")

CHANGE = _holding("""change, chg, chng, pctchg, var, variation, variação, variación, variazione,
    veränderung, änderung, zmiana, diff, fark, изм, изменение, 涨跌, 涨跌幅, 涨跌额, 漲跌, 前日比,
    등락률, 대비""")
COUNT = _holding(f"""{", ".join(VOLUMES)}, turnover, quantity, qty, shares, shrout, trades, count,
    open interest, umsatz, stück, 成交额, 成交金额, 売買代金, 거래대금""")
IDENTIFIER = _holding("id, permno, permco, gvkey, cik, sedol, siccd, code, código, 代码, コード")
MARKET_VALUE = re.compile(
    r"\b((market|mkt|mar|m) ?(cap|capitali[sz]ation|value|val)s?|total mv|circ mv|aum|net assets"
    r"|marktkapitalisierung|capitalisation|valor de mercado|[总總]?市[值値]|流通市值|時価総額"
    r"|p ?e ratio|p e)( (in )?(usd|eur|m|mn|mln|bn|millions?))*$"
)
RATE = re.compile(
    r"\b(yields?|yld|ytm|rates?|zins(satz)?|taux|tasa|taxa|tasso|juros|selic|ставка|libor|euribor"
    r"|rente|ränta|ranta|korko|faiz|oprocentowanie|rentownosc|доходность|\d+ ?(y|yr|year|jahre|ans)"
    r"|sofr|sonia|estr|shibor|effr|dff|fed ?funds|(dgs|dtb|gs|tb|usgg)\d+(mo|ms|wk|yr|m)?"
    r"|us ?\d+ ?[ym]r?|tnx|irx|fvx|tyx)\b|利率|金利|利回り|国债收益率"
)
NO_RATE = _holding("high yield, floating, exchange, fx, fund, etf, index, equity, change, cambio")
LOG_RETURN = re.compile(
    r"\b(log|ln|logarithmic|logarithmische|continuously compounded|stetige)"
    r" ?(ret|rets|rtn|returns?|renditen?)\b|\blogr\b|\b(ret|returns?) (log|ln)\b"
    r"|\b(rendements?|retornos?|rendiment[oi]s?) log|对数收益|對數報酬|対数(収益|リターン)"
)

_FIELDS = frozenset(CLOSES + OPENS + EXTREMES)


def ticker_and_field(name: object) -> tuple[str, str]:
    """The two parts of a name, either of which may be empty.

    >>> ticker_and_field("AAPL.Adj Close"), ticker_and_field("High_BP"), ticker_and_field("BP")
    (('aapl', 'adj close'), ('bp', 'high'), ('bp', ''))
    """
    parts = word(name).split()
    for n in (2, 1):
        for ticker, field in ((parts[:-n], parts[-n:]), (parts[n:], parts[:n])):
            if " ".join(field) in _FIELDS:
                return " ".join(ticker), " ".join(field)
    return " ".join(parts), ""


def says_log_return(name: object) -> bool:
    """
    >>> says_log_return("BP_logReturn"), says_log_return("Catalog returns")
    (True, False)
    """
    return bool(LOG_RETURN.search(word(name)))

"""What brokers call their columns, their cash and their totals, as `word` spells it."""

import re

from polyrisk.data.files.words import word

CODES = "usd|eur|gbp|gbx|chf|jpy|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|hkd|sgd|cny|inr|brl|mxn|zar"
_MONEY = rf"( (in|en|em|i|w))? ({CODES}|euros?|base( currency)?)"
_MARKET_VALUE = (
    "(market|mkt|current|total|position|holding) ?val(ue)?( market value)?|kurswert|marktwert|"
    "aktueller wert|gesamtwert|valorisation|valeur (de marche|actuelle)|controvalore|marktwaarde|"
    "valor (de mercado|actual|atual)|marknadsvarde|市值|評価額|時価評価額|평가금액"
)
_VALUE = "values?|valuation|wert|valeur|valore?|waarde|varde|verdi|wartosc|стоимость|balance"
_SUM = "betrag|montant|importe|importo|bedrag|money|dollars|notional|exposure|金额|金額"


def _patterns(*texts: str) -> tuple[re.Pattern[str], ...]:
    return tuple(re.compile(rf"(?:{text})") for text in texts)


# For each role, its headers from the most telling to the least.
ROLES = {
    "name": _patterns(
        "(ticker ?|stock |security )?symbols?|tickers?|(stock |security )?code|epic|symbole|"
        "simbolo|symbool|kurzel|(证券|股票)?代码|(銘柄)?コード|종목코드|тикер",
        r"(\w+ )?(isin|cusip)( code)?|wkn|sedol|security id",
        "assets?|security|(financial )?instrument|stock|fund|investment|produ[ck]t|produit|"
        "produc?to|prodotto|wertpapier|titre|titolo|activo|ativo|銘柄名?",
        "((security|investment|fund|company|stock|asset|holding) )?(name|description)|company|"
        "bezeichnung|libelle|nom|nombre|nome|naam|namn|descripcion|descrizione|(证券)?名称",
    ),
    "shares": _patterns(
        "((number|no|num) (of )?)?(shares|units)( (held|owned))?|share count|(qty )?quantity|qty|"
        "stuck(zahl)?( nom(inale?)?)?|stueck|anzahl|menge|bestand|quantite|qte|cantidad|titulos|"
        "acciones|quantita|quantidade|aantal|antall?|ilosc|количество|(持仓|保有)?(数量|株数)|수량"
    ),
    "price": _patterns(
        "((last|current|market|mkt|share|unit|close|closing|mark|latest) ?)?price( per share)?"
        f"({_MONEY})?|((akt|aktueller|letzter) |schluss)?kurs({_MONEY})?|(slot)?koers|"
        "(dernier )?cours|prix|precio( actual)?|prezzo|preco|preis|cotacao|现价|現在値|현재가|цена",
        "last|close|closing|mark|nav|ltp|cloture|chiusura",
    ),
    "value": _patterns(
        f"({_MARKET_VALUE}|{_VALUE}|{_SUM}|amount){_MONEY}",
        _MARKET_VALUE,
        _VALUE,
        _SUM,
    ),
    "amount": _patterns("amounts?"),  # money on its own, but shares beside a value
    "position": _patterns("positions?|pos|holdings?|held|size"),  # shares, money or weights
    "weight": _patterns("weights?|allocation|gewicht"),
    "multiplier": _patterns("mult|multiplier"),
    "side": _patterns("side|long short"),
    "currency": _patterns("currency( ?primary)?|ccy|wahrung|devise|divisa|valuta|moeda"),
    "trade": _patterns("(trade|settlement|transaction) date|transaction( type)?|buchungstag"),
}

_CASH = re.compile(
    rf"((total|free|available|settled|uninvested|net|core|{CODES}) )?f?cash( (and|cash|balances?|"
    rf"equivalents?|investments?|funds?|ftx|reserves?|account|position|total|{CODES}))*|"
    r".*\b(money (market|fund)|sweep|cash reserves|settlement fund|geldmarkt\w*)\b.*|"
    "pending activity|"
    rf"{CODES}|spaxx|fdrxx|fzfxx|vmfxx|swvxx|margin (balance|loan)|(bargeld|barbestand|barmittel|"
    r"liquiditat|guthaben|kontostand|verrechnungskonto|liquidites?|especes|efectivo|liquidez|"
    rf"liquidita|contanti|caixa|kontanter|gotowka|现金|現金|현금)( ({CODES}))?"
)
_TOTAL = re.compile(
    r"((account|grand|portfolio|positions?|overall) )?(sub ?)?totals?( (account|portfolio|market|"
    rf"value|assets|holdings|positions|securities|stocks|general|in|{CODES}))*|sum|summe|"
    r"(gesamt|depot)(summe|wert|bestand)?|zwischensumme|totale|totaal|totalt|razem|итого|合计|合計|"
    r"합계|(account|portfolio|net liquidation|net asset) value"
)


def roles_of(header: list[str]) -> dict[str, list[int]]:
    """The columns that may play each role, the likeliest first. "Value %" is no value."""
    words = ["" if "%" in cell and "eight" not in cell else word(cell[:80]) for cell in header]
    found = {
        role: [k for pattern in patterns for k, w in enumerate(words) if pattern.fullmatch(w)]
        for role, patterns in ROLES.items()
    }
    return {role: columns for role, columns in found.items() if columns}


def is_cash(name: object) -> bool:
    return bool(_CASH.fullmatch(word(str(name)[:200])))


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(word(name[:200])))

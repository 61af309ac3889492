import io
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import polyrisk as pr
from polyrisk.errors import DataWarning, InputError

INPUTS = Path(__file__).parents[1] / "inputs"
VALUES = {"A": 2000.0, "B": 1500.5}
EXPORTS = {
    "schwab": """"Positions for account Individual ...123 as of 04:00 PM ET, 2024/03/27"

"Symbol","Description","Qty (Quantity)","Price","Price Change %","Mkt Val (Market Value)","Type",
"A","A CORP","20","$100.00","1.2%","$2,000.00","Equity",
"B","B CORP","50","$30.01","-0.2%","$1,500.50","Equity",
"Cash & Cash Investments","--","--","--","--","$500.00","Cash and Money Market",
"Account Total","--","--","--","--","$4,000.50","--",
""",
    "fidelity": """Account Number,Symbol,Description,Quantity,Last Price,Change,Current Value,Type
X1,SPAXX**,HELD IN MONEY MARKET,,,,$600.00,Cash,
X1,A,A CORP,5,$100.00,+$1.00,$500.00,Cash,
X2,A,A CORP,15,$100.00,+$1.00,$1500.00,Margin,
X2,B,B CORP,50,$30.01,-$0.10,$1500.50,Cash,
X2,Pending Activity,,,,-$100.00,,

"The data in this spreadsheet is for your use, and is not an offer."

"Date downloaded 03/27/2024 4:00 PM ET"
""",
    "vanguard": """Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
123,VANGUARD FEDERAL MONEY MARKET INVESTOR,VMFXX,500,1,500,
123,TOTAL BOND MARKET,A,20,100,2000,
123,B FUND,B,50,30.01,1500.5,

Account Number,Trade Date,Settlement Date,Transaction Type,Symbol,Shares,Share Price,Net Amount,
123,2024-03-01,2024-03-03,Buy,A,20,90,-1800,
""",
    "interactive brokers": """Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 27, 2024"
Cash Report,Data,Ending Cash,Base Currency Summary,500,500,0
Open Positions,Header,DataDiscriminator,Currency,Symbol,Quantity,Mult,Cost Price,Close Price,Value
Open Positions,Data,Summary,USD,A,20,1,90,100,2000
Open Positions,Data,Lot,USD,A,20,1,90,100,2000
Open Positions,Data,Summary,USD,B,50,1,20,30.01,1500.5
Open Positions,Total,,USD,,,,,,3500.5
""",
    "degiro": """Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"500,00","500,00"
A CORP,A,20,"100,00",EUR,"2000,00","2000,00"
B CORP,B,50,"30,01",EUR,"1500,50","1500,50"
""",
    "comdirect": """"Depotübersicht";"27.03.2024"

"Stück/Nom.";"Bezeichnung";"WKN";"Währung";"Akt. Kurs";"Wert in EUR";"Kaufwert in EUR"
"20";"A AG";"A";"EUR";"100,00";"2.000,00";"1.800,00"
"50";"B AG";"B";"EUR";"30,01";"1.500,50";"1.000,00"

"Depotwert";"EUR";"3.500,50"
"Kaufwert";"EUR";"2.800,00"
"Verrechnungskonto";"EUR";"500,00"
""",
    "money": "asset,amount\nA,2000\nB,1500.5\nCash,500\nTotal,4000.5",
    "across": ",A,B,Cash\nvalue,2000,1500.5,500",
}


def read(text, prices=None):
    return pr.read_account(io.StringIO(text), prices)


@pytest.mark.parametrize("broker", EXPORTS)
def test_exports(broker):
    account = read(EXPORTS[broker])
    assert account.values.to_dict() == pytest.approx(VALUES)
    assert (account.cash, account.value) == pytest.approx((500, 4000.5))


def test_a_workbook_keeps_its_total(tmp_path):
    table = pd.DataFrame({"Symbol": ["A", "Cash", "Total"], "Value": [300, 100, 500]})
    table.to_excel(tmp_path / "held.xlsx", index=False)
    with pytest.warns(DataWarning, match="500.00, but the lines add up to 400.00"):
        assert pr.read_account(tmp_path / "held.xlsx").weights.to_dict() == {"A": 0.75}


def test_prices_of_every_form():
    table = pd.read_csv(INPUTS / "prices-clean.csv", index_col=0)
    forms = table, table[::-1].reset_index(), table.iloc[-1], table.iloc[-1].to_dict()
    for prices in (*forms, pr.read_returns(INPUTS / "prices-clean.csv")):
        account = pr.read_account(INPUTS / "misread/holdings-shares.csv", prices)
        assert account.value == pytest.approx(20 * 1385.86 + 600 * 57.31 + 5000 * 7.26)


def test_an_export_prices_what_it_holds():
    account = read("symbol,shares,price\nA,(10),$5\nB,20,$10", {"A": 1, "B": 9, "C": 7})
    assert account.prices.to_dict() == {"A": 5, "B": 10, "C": 7}
    assert (account.shares.to_dict(), account.value) == ({"A": -10, "B": 20}, 150)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("1000,98.5,985", "percent of par"), ("2,3,600", "option"), ("10,10,92", "currency")],
)
def test_values_are_checked_against_quantities(line, cause):
    with pytest.warns(DataWarning, match=cause):
        assert read(f"symbol,quantity,price,value\nA,{line}").value == float(line.split(",")[-1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,shares\nA,1", "need prices"),
        ("asset,position\nA,20\nB,600", "shares or amounts of money"),
        ("A,20\nB,79", "shares or amounts of money"),
        ("asset,amount,price\nA,20,5", "shares or an amount"),
        ("asset,value\nA,200\nB,#REF!", "line 3"),
        ("asset,value\nA,200\nB,", "line 3"),
        ("asset,value\nA,2,000\nB,300", "line 2"),
        ("asset,value\nA,200\n,300", "no name"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "header", ["", "asset,weight\n", "asset,amount\n", "item,value\nasset,weight\n"]
)
def test_an_asset_may_be_named_like_a_header(header):
    assert read(header + "stock,60\nbond,40").weights.to_dict() == {"stock": 0.6, "bond": 0.4}


def test_cash_is_an_asset_where_the_returns_have_it():
    account = read("asset,value\nA,600\nCash,400")
    for other, weights in (("Cash", [0.6, 0.4]), ("B", [0.6, 0])):
        returns = pd.DataFrame({"A": [0.01, -0.02], other: [0.001, 0.002]})
        assert pr.evaluate(returns, pr.AVaR(), account).weights.tolist() == weights
    with pytest.raises(InputError, match="holds 'A'"):
        pr.evaluate(returns[["B"]], pr.AVaR(), account)


def test_an_account_is_a_value():
    shares = pd.Series({"<A>": 2.0})
    account = pr.Account(shares=shares, prices={"<A>": 5}, cash=10)
    values = account.values
    shares[:] = values[:] = 0
    with pytest.raises(AttributeError):
        account.cash = 0
    assert (
        repr(pickle.loads(pickle.dumps(account))) == "Account(value=20, cash=10, holding 1 asset)"
    )
    assert "&lt;A&gt;" in account._repr_html_()


CELLS = st.sampled_from(
    [
        "symbol",
        "shares",
        "price",
        "value",
        "amount",
        "position",
        "weight",
        "mult",
        "side",
        "currency",
        "A",
        "B",
        "Cash",
        "Total",
        "*",
        "--",
        "",
        "0",
        "1",
        "-5",
        "100",
        "(3)",
        "$2",
        "5%",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "USD",
        "short",
        "1.000",
        '"',
        "2024-01-02",
        "Open Positions",
    ]
)
HEADS = st.sampled_from(["", "symbol,shares,price\n", "symbol,value\n", "name,qty,value,weight\n"])


@pytest.mark.filterwarnings("ignore::polyrisk.errors.DataWarning")
@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(HEADS, st.lists(st.lists(CELLS | st.text(max_size=3), min_size=2, max_size=4), max_size=4))
def test_any_file_is_read_or_refused(head, rows):
    with suppress(InputError):
        assert np.isfinite(read(head + "\n".join(map(",".join, rows)), {"A": 2}).weights).all()

"""Legacy code pages, and what vendors write for a missing value."""

import io

import numpy as np
import pandas as pd
import pytest

from polyrisk.data.files.codes import without_codes
from polyrisk.data.files.numerals import parse_numbers
from polyrisk.data.files.reading import Reading
from polyrisk.data.files.text import read_text
from polyrisk.data.notes import Doubt

JAPANESE = "日付 日付,終値 トヨタ自動車 ソニー 年月日,野村,伊藤忠 基準価額(円) 日経平均 日付,ｿﾆｰ"
HEADERS = {
    "gbk": "日期 代码,收盘 贵州茅台 交易日期,隆基绿能,紫金矿业 万科A 沪深300 海螺水泥 涨跌幅(%)",
    "big5": "日期 收盤價 台積電,鴻海 年月日 證券代號 元大台灣50 日期,緯創,技嘉",
    "cp932": JAPANESE,
    "euc_jp": JAPANESE,
    "cp949": "날짜 일자,종가 삼성전자 SK하이닉스 현대차,기아 롯데케미칼 기준일 두산밥캣",
    "cp1252": "Nestlé Société Änderung Größe Preço,Variação £m € Ørsted Mærsk L’Oréal Año Höhe "
    "Clôture Último,Máxima Päätöskurssi ÉTÉ Møller ÅF °C Itaú Hermès Öl Índice Ações",
    "cp1250": "Zamknięcie,Najwyższy Spółka Poślednia,Łódź Závěrečná,Změna",
    "cp1251": "Дата ДАТА Цена Газпром Сбербанк,Лукойл ВТБ Дата,Откр.,Макс. ЛУКОЙЛ Яндекс МТС руб",
    "cp1253": "Ημερομηνία,Κλείσιμο",
    "cp1254": "Açılış,Düşük",
    "cp1255": "תאריך,שער",
    "cp1256": "التاريخ,السعر",
}


@pytest.mark.parametrize("encoding", HEADERS)
def test_a_short_header_shows_its_code_page(encoding):
    texts = [f"{header},X\n2024-01-02,1.5\n" for header in HEADERS[encoding].split()]
    assert [read_text(io.BytesIO(text.encode(encoding)), []) for text in texts] == texts


@pytest.mark.parametrize(
    "code",
    ["C", "B", "#N/A N/A", "#N/A Field Not Applicable", "$$ER: E100,NO DATA", "NULL", "n.a.", ".A"],
)
def test_a_word_for_a_missing_value(code):
    cells = pd.DataFrame({"A": ["0.5", code, "-0.25"]}, dtype=object)
    np.testing.assert_equal(parse_numbers(cells, Reading(), []).ravel(), [0.5, np.nan, -0.25])


@pytest.mark.parametrize("code", [-66, -77, -88, -99, -99.99, -9999])
@pytest.mark.parametrize("rest", [[0.01, -0.02, 0.03], [101.5, 102.25, 100.0]])
def test_a_number_for_a_missing_value(code, rest):
    found = without_codes(pd.DataFrame({"A": [code, *rest]}), notes := [])
    np.testing.assert_equal(found["A"].to_numpy(), [np.nan, *rest])
    assert isinstance(notes[0], Doubt) == (code >= -99)
    assert f"Read {code} as missing in 'A'" in notes[0]


@pytest.mark.parametrize("rest", [[1.5, -2.25, 3.0], [5, 5, 5], [10, 40, 25], [0, 0, 0], [-250, 1]])
def test_a_loss_that_looks_like_a_code_stays(rest):
    table = pd.DataFrame({"A": [-66.0, *rest]})
    assert without_codes(table, []).equals(table)

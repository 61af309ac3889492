"""Which legacy code page some bytes are in: the one in which they spell the likeliest words.

General detectors need sentences, and a table may have four characters that are not ASCII. So each
language here knows the characters that are frequent in tables of prices.
"""

import math
import re
from dataclasses import dataclass
from itertools import islice, pairwise

_FIELDS = 200  # that are judged
_SIGNS = "€£¥°©®™§·№«»„“”‘’–—…\xa0"
_RARE, _UNREADABLE = 3e-6, 1e-10


@dataclass(frozen=True)
class _Alphabet:
    """A page of one byte for each letter. `letters` has the most frequent first."""

    encoding: str
    prior: float
    letters: str
    latin: bool = False

    def chance(self, before: str, char: str) -> float:
        if (rank := self.letters.find(char.lower()[0])) < 0:
            return 0.01 if char in _SIGNS and (before.isascii() or char in "’»“”\xa0") else 1e-4
        case = 1 if not char.isupper() else 0.01 if before.islower() else 0.5
        # Accents come one or two at a time. Other scripts fill whole words.
        stranger = before.isalpha() and before.isascii() != self.latin
        return max(0.1 * 0.9**rank, 0.002) * case * (0.05 if stranger else 1)


@dataclass(frozen=True)
class _Script:
    """A page of two bytes for each character. Its standard puts the usual ones in a range."""

    encoding: str
    prior: float
    standard: str
    usual: tuple[bytes, bytes]
    frequent: str
    latin = False

    def chance(self, before: str, char: str) -> float:
        low, high = self.usual
        if char in self.frequent:
            chance = 2e-3
        elif "\uff66" <= char <= "\uff9f":  # narrow katakana, of one byte
            chance = 4e-3
        elif char in "\u3000、・" or "\uff01" <= char <= "\uff5e":
            chance = 5e-4
        else:
            chance = 1e-4 if low <= char.encode(self.standard, "ignore") <= high else _RARE
        return chance * (0.05 if before.isascii() and before.isalpha() else 1)


_JAPANESE = (
    "日付年月時刻始値高安終出来売買代金調整後前比銘柄名称基準価額格純資産総分配株式債券国内外先進"
    "新興経平均指数証取引所市場騰落率収益利回保有量評損合計現円米為替投信託自動車電気機工業銀行商"
    "事物不三菱井住友本東京製作立任天堂武田薬品鉄道海上通重化学確割構成番号単位"
    + "".join(map(chr, [*range(0x3041, 0x3094), *range(0x30A1, 0x30F7), 0x30FC]))
)
_SIMPLIFIED = (
    "日期时间年月代码名称简证券股票开盘收最高低价格成交量额涨跌幅振换手率前后复权昨今净值单位累计"
    "益基金指数沪深上中国债市总流通持仓份比例重现资产合余本盈亏币人民美元港易序号类型行业银平安招"
    "商工建设农贵州茅台五粮液宁德万科石油化电力能源技医药保险华夏方达南东海创板黄白酒汽车的大新长"
    "江发展信泰集团概情景回报利货纳斯克标普恒生腾讯控阿里巴亚迪格兴联小米京"
)
_TRADITIONAL = (
    "日期時間年月代碼號名稱簡證券股票開盤收最高低價格成交量額漲跌幅差筆數還原權昨今淨值單位累計益"
    "基金指加上中國債市總流通持倉份比例重現資產合餘本盈虧幣民美元港易序類型行業銀台臺灣積電鴻海聯"
    "發科華富邦泰大塑化鋼統一企信玉山兆豐長榮航運光達廣碩技報酬率利息貨恒生騰訊控匯新南亞的調整後"
)
_KOREAN = (
    "날짜일자시간년월종목코드명가고저현재거래량대금등락률율비전수정익준순산총액주식채권국내해외지스"
    "피닥삼성하이닉차기아엘화학네버카오포홀딩셀트리온신한융은행우보유평손합계원달러환중단위증투사업"
    "공생명바로직에너텔레콤건설모물품동부상장펀배당분매입잔호번확미선인의도소연마경통제약성과조구터"
    "크프라나디치코타데케칼롯두는을를다서여와그안무문방영강남민백브르레루러롬메머베비빌세솔쇼심"
    "앤양얼업열예요운울워웨위음임재제진천철체초콘키타탈태토티파패페폰플필항헬형홈환효희넷농뉴노"
)
_PAGES: tuple[_Alphabet | _Script, ...] = (
    _Alphabet("cp1252", 1, "éäüöóáèíñçãåøàæúêßôõâîëïòùûìœšž", latin=True),
    _Alphabet("cp1250", 0.05, "áéíłęóąěčřśżšžýćńüöäăőůúźűşţňľâîďťô", latin=True),
    _Alphabet("cp1254", 0.02, "ıüşçğöiâî", latin=True),
    _Alphabet("cp1251", 0.3, "оаеинтсрвлкмдпуяыгзбьцчйхжфшюіэщїєёъ"),
    _Alphabet("cp1253", 0.02, "αοιετσνηυρπκμλςίόάέήγδωχύθφώβξζψ"),
    _Alphabet("cp1255", 0.02, "יוהרלתאמבנשעםדקחפסכגטצןזךףץ"),
    _Alphabet("cp1256", 0.02, "اليمرتونةبدعسفقهكحأجإشصطخىزضغئذثءظآؤ"),
    _Script("gb18030", 0.3, "gb2312", (b"\xb0\xa1", b"\xd7\xf9"), _SIMPLIFIED),
    _Script("cp950", 0.1, "big5", (b"\xa4\x40", b"\xc6\x7e"), _TRADITIONAL),
    _Script("cp932", 0.3, "euc_jp", (b"\xb0\xa1", b"\xcf\xd3"), _JAPANESE),
    _Script("euc_jp", 0.03, "euc_jp", (b"\xb0\xa1", b"\xcf\xd3"), _JAPANESE),
    _Script("cp949", 0.3, "euc_kr", (b"\xb0\xa1", b"\xc8\xfe"), _KOREAN),
)


def code_page(content: bytes) -> str:
    """
    >>> [code_page("日期".encode(name)) for name in ("gbk", "big5")], code_page(b"Nestl\\xe9")
    (['gb18030', 'cp950'], 'cp1252')
    """
    lines = islice((line for line in content.splitlines() if not line.isascii()), 10 * _FIELDS)
    fields = (cell[:200] for line in lines for cell in re.split(rb"[,;\t]", line))
    sample = b"\n".join(islice(dict.fromkeys(f for f in fields if not f.isascii()), _FIELDS))
    return max(_PAGES, key=lambda page: _likelihood(page, sample)).encoding


def _likelihood(page: _Alphabet | _Script, sample: bytes) -> float:
    total = math.log(page.prior)
    for before, char in pairwise("\n" + sample.decode(page.encoding, "replace")):
        if char.isascii():  # it counts, since another page may take it for half of a character
            stranger = char.isalpha() and before.isalpha() and not (before.isascii() or page.latin)
            total += math.log(0.002 if stranger else 0.04)
        else:
            total += math.log(_UNREADABLE if char == "\ufffd" else page.chance(before, char))
    return total

"""What the user has said about a file. Whatever is left unsaid, the reader infers."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypedDict, get_args

from polyrisk.errors import InputError

IN_MONEY = "in money, as are the results"  # in a note, by which results know their unit
Notes: TypeAlias = list[str]
Kind: TypeAlias = Literal["returns", "prices"]
Units: TypeAlias = Literal["fractions", "percent", "money"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
Mark: TypeAlias = Literal[".", ","]

_CHOICES = {"kind": Kind, "units": Units, "date_order": DateOrder, "decimal": Mark}
_SPELT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


class Options(TypedDict, total=False):
    """The fields of `Reading`, as keywords."""

    kind: Kind | None
    units: Units | None
    date_order: DateOrder | None
    separator: str | None
    decimal: Mark | None
    encoding: str | None
    sheet: str | int | None
    field: str | None
    keep: Sequence[str] | None
    drop: Sequence[str] | None
    whole_history: bool


@dataclass(frozen=True)
class Reading:
    kind: Kind | None = None
    units: Units | None = None
    date_order: DateOrder | None = None
    separator: str | None = None
    decimal: Mark | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    field: str | None = None
    keep: Sequence[str] | None = None
    drop: Sequence[str] | None = None
    whole_history: bool = False

    def __post_init__(self) -> None:
        for name in ("separator", "decimal"):
            object.__setattr__(self, name, _SPELT.get(value := getattr(self, name), value))
        for name in ("keep", "drop"):
            names = [value] if isinstance(value := getattr(self, name), str) else value
            object.__setattr__(self, name, () if names is None else tuple(map(str, names)))
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *get_args(choices)):
                allowed = " or ".join(map(repr, get_args(choices)))
                raise InputError(f"{name} must be {allowed}, not {value!r}")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(f"separator must be one character or 'tab', not {self.separator!r}")
        if self.kind == "prices" and self.units:
            raise InputError("units are for returns, and would have no effect on prices")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"there is no encoding {self.encoding!r}; try cp1252") from None


def setting(name: str, *values: str) -> str:
    """How to settle a doubt, on the command line and in Python.

    >>> setting("date_order", "dmy", "mdy")
    '--date-order dmy or mdy (date_order= in Python)'
    """
    return " ".join(
        filter(None, [f"--{name.replace('_', '-')}", " or ".join(values), f"({name}= in Python)"])
    )


def label(row: object) -> str:
    """A row's label as people write it: a date has no time of day unless it needs one."""
    return str(row).removesuffix(" 00:00:00")

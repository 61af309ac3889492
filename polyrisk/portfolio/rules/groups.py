"""Groups of assets, given by their members or as each asset's sector."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from polyrisk.errors import InputError
from polyrisk.inputs import require_unique, suggestion


def by_group(given: Mapping[Any, Any] | pd.Series, assets: pd.Index) -> dict[str, Any]:
    """The members of each group. A group never has an asset's name, so keys that are assets
    show a map from asset to sector."""
    if isinstance(given, pd.Series):
        require_unique(given.index, "groups")
    groups: dict[Any, Any] = {
        key: list(v) if hasattr(v, "__next__") else v for key, v in given.items()
    }
    known = set(assets.tolist() if groups else ())
    if known.isdisjoint(groups) or any(
        _is_list(value) and any(one in known for one in value) for value in groups.values()
    ):
        return groups
    # A map may cover a wider universe, but beside a missing asset a stray name may be a typo.
    if missing := [asset for asset in assets if asset not in groups]:
        for name in (name for name in groups if name not in known):
            raise InputError(f"groups: there is no asset {name!r}{suggestion(name, missing)}")
    members: dict[str, list[Any]] = {}
    for asset, value in groups.items():
        for sector in dict.fromkeys(value if _is_list(value) else [value]):
            if not pd.isna(sector):
                members.setdefault(str(sector), []).extend([asset] * (asset in known))
    return members


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)

"""Trees from a table with one row for each node."""

import numpy as np
import pandas as pd

from polyrisk.data.files.cells import Cells
from polyrisk.data.files.labels import is_counter
from polyrisk.data.files.numerals import holds_text, is_missing, is_text, parse_figures
from polyrisk.data.files.reading import Notes
from polyrisk.data.files.words import PROBABILITY, unquoted, word
from polyrisk.data.trees.tree import STRUCTURE, ScenarioTree, require_size
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, floats, listing, require_unique, suggestion


def tree_from_table(table: pd.DataFrame) -> ScenarioTree:
    """A tree from the columns node, parent and probability. All other columns are its values.

    The rows may come in any order, and the root's parent is blank. `to_table` is the inverse.

    >>> rows = {"node": ["a", "b", "c"], "parent": [None, "a", "a"], "probability": [1, 0.5, 0.5]}
    >>> tree_from_table(pd.DataFrame(rows))
    ScenarioTree(3 nodes, 2 leaves, depth 1)
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"expected a DataFrame, not {type(table).__name__}; read_tree reads files")
    if _word(table.index.name) == "node" and "node" not in map(_word, table.columns):
        table = table.reset_index()
    return _tree(_with_structure(table), [], "row")


def is_tree(cells: Cells) -> bool:
    """Two of a tree's three names are enough, so that a misspelt third is reported as such."""
    return len(set(map(_word, cells.body.columns)).intersection(STRUCTURE)) >= 2


def tree_of_cells(cells: Cells, notes: Notes) -> ScenarioTree:
    reading = cells.reading
    if reading.kind == "prices":
        raise InputError("this is a tree, whose values cannot be read as prices")
    if reading.whole_history:  # which every backtest asks for
        raise InputError("this is a tree; a backtest, or --whole-history, needs a table of returns")
    for name in ("date_order", "field"):
        if getattr(reading, name):
            raise InputError(f"this is a tree, on which {name} would have no effect")
    body = _with_structure(cells.body.rename(columns=lambda name: unquoted(str(name))))
    text = body[["probability", *_value_columns(body, cells, notes)]]
    figures, percent = parse_figures(text, reading, notes)
    stated = text.columns.isin(cells.percent) if not reading.units else reading.units == "percent"
    percent |= stated & (text.columns != "probability")
    if "probability" in map(_word, cells.percent):
        percent[:, 0] = True
    if percent.any():
        notes.append("Values in percent were divided by 100.")
    table = pd.DataFrame(np.where(percent, figures / 100, figures), text.index, text.columns)
    body = body[["node", "parent"]].map(_node)
    whole = body["parent"].str.removesuffix(".0")  # as pandas writes numbered parents
    body["parent"] = body["parent"].where(body["parent"].isin(body["node"]), whole)
    table["node"], table["parent"] = body["node"], body["parent"]
    # R and databases spell a blank as NA or NULL, but a node may have that name too.
    unknown = body["parent"][~body["parent"].isin(body["node"])]
    if len(unknown) == 1 and (spelling := unknown.iloc[0]) and is_missing(spelling):
        notes.append(f"The parent {spelling!r} on line {unknown.index[0]} was read as blank.")
        table.loc[unknown.index, "parent"] = ""
    return _tree(table, notes, "line")


def _value_columns(body: pd.DataFrame, cells: Cells, notes: Notes) -> list[str]:
    names = [name for name in body.columns if name not in STRUCTURE]
    keep, drop = cells.reading.keep or (), cells.reading.drop or ()
    for name in {*keep, *drop}.difference(names):
        raise InputError(f"there is no column of values {name!r}{suggestion(name, names)}")
    names = [name for name in names if name not in drop and (name in keep or not keep)]
    aside = [] if keep else [name for name in names if _is_remark(body[name])]
    if aside:
        notes.append(f"Set aside columns of text or row numbers: {listing(aside)}.")
    if "" in names and "" not in aside:
        raise InputError("a column has no name in the header; give it one, or remove it")
    return [name for name in names if name not in aside]


def _is_remark(column: pd.Series) -> bool:
    """One word alone is more likely a value that went wrong."""
    if column.name == "":
        return is_counter(column)
    return holds_text(column) and sum(map(is_text, column)) > 1


def _node(cell: str | float) -> str:
    """A column of numbered parents with one blank is stored as floats."""
    if isinstance(cell, str):
        return unquoted(cell)
    return "" if np.isnan(cell) else str(cell).removesuffix(".0")


def _word(name: object) -> str:
    return "probability" if PROBABILITY.fullmatch(word(name)) else word(name)


def _with_structure(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns=lambda name: _word(name) if _word(name) in STRUCTURE else name)
    if missing := [name for name in STRUCTURE if name not in table.columns]:
        raise InputError(
            f"found no column {listing(missing)} among {listing(table.columns)}; a tree needs "
            "the columns node, parent and probability"
        )
    require_unique(table.columns, "column names")
    if table.empty:
        raise InputError("the table has no rows; give one for each node")
    require_size(len(table), table.shape[1] - len(STRUCTURE))
    return table


def _tree(table: pd.DataFrame, notes: Notes, row: str) -> ScenarioTree:
    names, above = (pd.Index(table[c].infer_objects(), tupleize_cols=False) for c in STRUCTURE[:2])
    if (unnamed := _blank(names)).any():
        raise InputError(f"{row} {table.index[int(unnamed.argmax())]} has no node; give it a name")
    require_unique(names, "nodes")
    parents = names.get_indexer(above)
    if (orphans := (parents < 0) & ~_blank(above)).any():
        k = int(orphans.argmax())
        raise InputError(
            f"node {str(names[k])!r} has the parent {str(above[k])!r}, which is not a node (the "
            f"root's parent is blank){suggestion(above[k], names.delete(k)[:1000])}"
        )
    numbers = {
        name: floats(column.to_numpy(na_value=np.nan), f"column {str(name)!r}")
        for name, column in table.drop(columns=["node", "parent"]).items()
    }
    p = numbers.pop("probability")
    values = pd.DataFrame(numbers) if numbers else None
    named = None if values is None else values.set_axis(names)
    return ScenarioTree(parents, np.asarray(p), named, names=names, notes=notes)


def _blank(names: pd.Index) -> Bools:
    return np.asarray(names.isna() | names.isin([""]))

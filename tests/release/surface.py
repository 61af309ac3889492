"""The public interface as plain data: names, members, parameters, defaults and flags."""

import dataclasses
import importlib
import inspect
import re

from typer.main import get_command

import polyrisk
from polyrisk.cli.app import app

# The imports that the released manual showed, beside `import polyrisk`.
TAUGHT = {
    "polyrisk.lp.measure": ["Polyhedral"],
    "polyrisk.lp.terms": ["Term", "Mean", "Tail", "Shortfall"],
    "polyrisk.data.synthetic": ["market", "market_tree"],
    "polyrisk.sklearn": ["RiskOptimizer"],
    "polyrisk.skfolio": ["RiskOptimizer"],
}


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def parameters(function):
    """`name`, `name=default`, `*` before the keyword-only ones, as in a signature."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    text = [re.sub(r" at 0x\w+", "", str(p)) for p in bare]
    first = next((k for k, p in enumerate(bare) if p.kind is p.KEYWORD_ONLY), len(bare))
    return {"positional": text[:first], "keyword": text[first:]}


def members(kind):
    """The public fields, properties and methods that polyrisk itself gave a class."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("polyrisk")]
    names = {name for base in own for name in vars(base)}
    names |= {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    found = {name: getattr(kind, name, None) for name in sorted(names)}
    return {
        name: parameters(value) if inspect.isroutine(value) else None
        for name, value in found.items()
        if not name.startswith("_") or name == "__call__"
    }


def describe(thing):
    return {"call": parameters(thing), "members": members(thing) if inspect.isclass(thing) else {}}


def names():
    paths = [f"polyrisk.{name}" for name in polyrisk.__all__]
    paths += [f"{module}.{name}" for module, listed in TAUGHT.items() for name in listed]
    return {path: describe(find(path)) for path in paths}


def flags():
    return {
        name: {
            spelling: {
                "default": repr(option.default),
                "switch": bool(getattr(option, "is_flag", False)),
                "repeats": bool(option.multiple or option.nargs < 0),
            }
            for option in command.params
            for spelling in option.opts + option.secondary_opts
        }
        for name, command in get_command(app).commands.items()
    }

"""How far a long solve has come. A method posts a few words, and the command may show them."""

_posted = {True: "", False: ""}


def post(text: str, *, leading: bool = False) -> None:
    """A method whose steps are solves themselves is `leading`: their posts do not hide its own."""
    _posted[leading] = text


def latest() -> str:
    return _posted[True] or _posted[False]


def clear() -> None:
    _posted.update({True: "", False: ""})

"""One answer to a misspelt name, wherever it is typed."""

import difflib
from collections.abc import Iterable


def choose(what: str, given: str, known: Iterable[str]) -> str:
    """Return `given` if it is known; else raise ValueError with the nearest name, or with them all."""
    names = list(known)
    if given not in names:
        raise unknown_name(what, given, names)
    return given


def unknown_name(what: str, given: str, names: list[str]) -> ValueError:
    near = difflib.get_close_matches(given.lower(), names, 1)
    mend = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(names)}"
    return ValueError(f"{given!r} is no {what}; {mend}")

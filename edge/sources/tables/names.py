"""What a column's heading says: its words, its unit, and which other columns it belongs with."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_SPELLINGS = {
    "m/s2": "m/s2 ms2 mps2 m/s/s ms-2 m/sec2 mss",
    "g": "g gs gforce",
    "mg": "mg millig",
    "rad/s": "rad/s rads rad/sec radians/s radians/sec radps rads-1",
    "deg/s": "deg/s dps degs deg/sec degree/s degrees/s degrees/sec degs-1 grad/s",
    "mdps": "mdps mdeg/s",
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisec milliseconds",
    "us": "us usec micros microseconds",
    "ns": "ns nsec nanos nanoseconds",
    "counts": "counts count ticks tick lsb raw nounits",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SIGNS = str.maketrans({"²": "2", "⁻": "-", "¹": "1", "°": "deg", "º": "deg", "µ": "u", "μ": "u"})
_SIGNS |= str.maketrans(dict(zip("мсрадг", ("m", "s", "r", "a", "d", "g"), strict=True)))  # units in Cyrillic
_LONGEST = 200  # characters; the patterns are slow on more
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(.*)\s*[)\]]\s*")
_SUFFIXED = re.compile(r"(.+?)[_ ,/]+(?:in )?((?:m|rad|deg)[_/]s[_^]?2?|[^\W_]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    text: str
    """As the file has it."""
    name: str
    """In lower case, with one space between its words."""
    unit: str
    """In our spelling if it is known; empty if there is none."""


def unit_of(text: str) -> str:
    spelt = re.sub(r"[\s^*·()\[\]_]", "", text.lower().translate(_SIGNS))
    return _UNITS.get(spelt, spelt)


def is_unit(text: str) -> bool:
    return unit_of(text) in _SPELLINGS


def heading_of(text: str, unit_below: str = "") -> Heading:
    plain = unicodedata.normalize("NFKC", text[:_LONGEST])  # Chinese and Japanese have brackets of their own
    name, unit = plain, unit_below
    if ((found := _BRACKETED.fullmatch(plain)) and found[2].lower() not in ("x", "y", "z")) or (
        (found := _SUFFIXED.fullmatch(plain)) and is_unit(found[2]) and unit_of(found[2]) != "counts"
    ):
        name, unit = found.groups()
    return Heading(text, " ".join(re.findall(r"[^\W_]+", name.lower())), unit_of(unit))


def families(headings: Sequence[Heading], letters: str) -> list[tuple[str, list[int]]]:
    """Columns whose names differ only in one of the `letters`, such as x, y and z: the rest of the name, and which."""
    places: dict[str, int] = {}
    for column, heading in enumerate(headings):
        places.setdefault(f"{heading.name}|{heading.unit}", column)
    found = []
    for key in places:
        name = key.partition("|")[0]
        for at in (at for at, char in enumerate(name) if char == letters[0]):
            siblings = [key[:at] + letter + key[at + 1 :] for letter in letters]
            if all(sibling in places for sibling in siblings):
                found.append((" ".join(f"{name[:at]} {name[at + 1 :]}".split()), [places[each] for each in siblings]))
    return found


def iq_columns(headings: Sequence[Heading]) -> list[int] | None:
    names = [heading.name.replace(" ", "") for heading in headings]
    for pair in (("inphase", "quadrature"), ("real", "imag"), ("real", "imaginary"), ("re", "im")):
        if all(name in names for name in pair):
            return [names.index(name) for name in pair]
    pairs = families(headings, "iq")
    return pairs[0][1] if len(pairs) == 1 else None

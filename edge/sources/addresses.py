"""The parts of SCHEME://TARGET?SETTING=VALUE."""

import contextlib
from pathlib import Path
from urllib.parse import parse_qsl

from ..names import choose

_LARGEST_SETTING = 10**7  # above any baud rate


def is_address(name: str | Path) -> bool:
    return "://" in str(name)


def scheme_of(address: str) -> str:
    return address.partition("://")[0]


def target_of(address: str) -> str:
    target = address.partition("://")[2].partition("?")[0]
    if not target:
        raise ValueError(f"{address} names nothing; add the scene, host or port")
    return target


def settings_of(address: str) -> dict[str, str]:
    return dict(parse_qsl(address.partition("?")[2], keep_blank_values=True))


def numbers_of(address: str, **defaults: int) -> dict[str, int]:
    """The settings, where each is a whole number and only these are known."""
    what = f"setting of {scheme_of(address)}://"
    given = {choose(what, name, defaults): text for name, text in settings_of(address).items()}
    return defaults | {name: whole_number(name, text, _LARGEST_SETTING) for name, text in given.items()}


def whole_number(name: str, text: str, most: int) -> int:
    with contextlib.suppress(ValueError):
        if 0 <= int(text, 0) <= most:
            return int(text, 0)
    raise ValueError(f"the {name} is {text!r}; give a whole number up to {most}")

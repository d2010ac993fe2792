"""A static library in the format of GNU's `ar`, which a computer without a cross compiler may lack."""

import itertools
import struct

_MAGIC = b"!<arch>\n"


def archive(objects: dict[str, bytes]) -> bytes:
    """Each object defines the one symbol that is its key, so a linker takes only those that are called."""
    members = [
        _member(f"{symbol.removeprefix('lifesign_').removeprefix('wire_to_')}.o/", code)
        for symbol, code in objects.items()
    ]
    symbols = b"".join(f"{symbol}\0".encode() for symbol in objects)

    def index(starts: list[int]) -> bytes:
        return _member("/", struct.pack(f">{1 + len(starts)}I", len(starts), *starts) + symbols)

    first = len(_MAGIC + index([0] * len(members)))
    starts = list(itertools.accumulate(map(len, members[:-1]), initial=first))
    return b"".join([_MAGIC, index(starts), *members])


def _member(name: str, data: bytes) -> bytes:
    """Without a date or an owner, so that the same input gives the same file."""
    return f"{name:16}{0:<12}{0:<6}{0:<6}{644:<8}{len(data):<10}`\n".encode() + data + b"\n" * (len(data) % 2)

"""Where the antennas of TI's boards lie, and which of them a configuration uses.

The places are those of `antenna_geometry.c` in TI's mmWave SDK, whose axes run left and down. They agree with the
`antGeometry` lines in TI's people-counting configurations, which also give the inversions.
"""

import cmath
import re
import string
from dataclasses import dataclass

from .geometry import Antenna

Place = tuple[int, int]
_RECEIVERS = 4


@dataclass(frozen=True)
class Board:
    """Places are right and up, in half wavelengths, as the radar looks out."""

    transmitters: tuple[Place, ...]
    receivers: tuple[Place, ...]
    signs: tuple[int, ...] = (1, 1, 1, 1)
    """A receiver that is fed from the other side has its phase inverted."""


_LINE = ((0, 0), (-1, 0), (-2, 0), (-3, 0))
_RAISED_MIDDLE = Board(((0, -1), (-2, 0), (-4, -1)), _LINE)
BOARDS = {
    "1443boost": _RAISED_MIDDLE,
    "1642boost": Board(((0, 0), (-4, 0)), _LINE),
    "1843boost": _RAISED_MIDDLE,
    "1843aop": Board(((0, 0), (0, -1), (0, -2)), _LINE[::-1]),
    "6843isk": _RAISED_MIDDLE,
    "6843ods": Board(((0, 0), (-2, 0), (-2, -2)), ((0, 0), (0, -1), (-1, -1), (-1, 0)), (1, -1, -1, 1)),
    "6843aop": Board(((0, 0), (-2, -2), (0, -2)), ((-1, -1), (-1, 0), (0, -1), (0, 0)), (1, -1, 1, -1)),
}


def board_named(name: str, is_60_ghz: bool) -> str:
    """Takes 6843ods, IWR6843ISK-ODS, ods and the like."""
    text = re.sub(r"^[aix]?wr|isk(?=ods)|evm$", "", re.sub(r"[\W_]", "", name.lower()))
    in_band = [board for board in BOARDS if board.startswith("68") == is_60_ghz]
    matching = [board for board in in_band if text in (board, board.lstrip(string.digits))]
    if len(matching) != 1:
        raise ValueError(f"{name!r} is no board for this configuration's band; choose from {', '.join(in_band)}")
    return matching[0]


def likely_board(is_60_ghz: bool, platform: str, corrections: list[complex], tx_masks: list[int]) -> str:
    """From the header's platform, or else from the inversions that the calibration line undoes."""
    inverting = [name for name, board in BOARDS.items() if corrections[:_RECEIVERS] == list(board.signs)]
    if is_60_ghz:
        fitting = (name for name in ("6843ods", "6843aop") if name[-3:] in platform.lower() or name in inverting)
        return next(fitting, "6843isk")
    if "aop" in platform.lower():
        return "1843aop"
    # With only the first two transmitters, a 1642 is far likelier than a board that would see little azimuth.
    is_16xx = len(corrections) == 2 * _RECEIVERS or "16" in platform or not (platform or corrections)
    return "1642boost" if is_16xx and max(tx_masks) < 4 else "1843boost"


def layout_of(board: Board, tx_masks: list[int], receivers: list[int], corrections: list[complex]) -> list[Antenna]:
    """`corrections` are the calibration line's, by transmitter and receiver. They include the board's inversions."""
    single = {1 << index: index for index in range(len(board.transmitters))}
    # Several transmitters at once have no one place, so such a chirp gives angles only if it stands alone.
    is_alone = not single.keys() & set(tx_masks)
    layout = []
    for turn, mask in enumerate(tx_masks):
        transmitter = single.get(mask, 0)
        for receiver in receivers:
            right, up = map(sum, zip(board.transmitters[transmitter], board.receivers[receiver], strict=True))
            at = transmitter * _RECEIVERS + receiver
            correction = corrections[at] if at < len(corrections) else board.signs[receiver]
            is_known = mask in single or (is_alone and turn == 0)
            layout.append(Antenna(right, up, -cmath.phase(correction) if is_known else None))
    return layout

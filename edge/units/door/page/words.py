"""The log's reasons, for a visitor or an owner: each with what to do."""

from ...home.history import sentences
from ..badge import NO_BADGE
from ..judging import NOBODY
from ..visitor import LEFT, LOST, NO_WALK, SECOND_PERSON

_AGAIN = "If this was a member, they can walk up again; if it happens often, enrol them once more."
_MENDS = {
    "a stranger": _AGAIN,
    "no match": f"The visitor was unlike the badge's owner. {_AGAIN}",
    "no enrolled person stands out": "Two members were about as likely. Enrol both once more.",
    "the gait is someone else's": _AGAIN,
    "the heart is someone else's": _AGAIN,
    "the nearest person is not enrolled": "Enrol them again, and have them stand still to the end.",
    "the person did not stand still": "Stop on the mark, and wait for the answer.",
    "someone stood at": "Step back, and walk up to the mark.",
    "the unit was enrolling": "Come again when that is done.",
    "the door knows this visitor": "Check who walked, and try again.",
    "the log cannot be written": "Free some space on the unit.",
    "the badge ending": "Add it to the unit's settings.",
    NOBODY: "Enrol someone first.",
    NO_BADGE: "Show it as you arrive.",
    NO_WALK: "Step back 5 m or more, and walk straight at the door.",
    SECOND_PERSON: "Come one at a time, with the next person 3 m away.",
    LEFT: "Stop on the mark without stepping back, and stay until the door answers.",
    LOST: "Try again. If it happens often, check the radar's cables and the unit's load.",
}


def mend_for(reason: str) -> str:
    return next((mend for cause, mend in _MENDS.items() if reason.startswith(cause)), "")


def why(reason: str) -> str:
    return f"{sentences(reason)} {mend_for(reason)}".strip()

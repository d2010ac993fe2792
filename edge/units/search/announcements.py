"""What the pilot reads about a spot, in at most 50 characters."""

from ...life import LifeResult
from .flight.outbox import ALERT, LONGEST_TEXT, NOTICE, WARNING
from .flight.stays import Platform

_WHY_NOT = {"flying": "no GPS, land to measure", "unknown": "no autopilot"}


def severity_of(result: LifeResult) -> int:
    if result.verdict == "person":
        return ALERT
    return NOTICE if result.verdict == "none" and not result.warnings else WARNING


def progress(number: int, result: LifeResult) -> str:
    return f"Spot {number}: measuring, {result.observed_s:.0f} s so far"


def announcement(number: int, result: LifeResult, platform: Platform = "landed") -> str:
    """The first wording that fits."""
    texts = [f"Spot {number}: {words}" for words in _wordings(result, platform)]
    return next((text for text in texts if len(text) <= LONGEST_TEXT), texts[-1])


def _wordings(result: LifeResult, platform: Platform) -> list[str]:
    where = "" if result.range_m is None else f" at {result.range_m:.1f} m"
    seconds = f"{result.observed_s:.0f} s"
    if result.verdict == "none":
        reach = "" if result.faintest_db is None else f" to {result.faintest_db:.0f} dB"
        blind = ", part blind" * bool(result.warnings)
        return [f"no breathing found in {seconds}{',' * bool(reach)}{reach}{blind}", f"no breathing{reach}{blind}"]
    if result.verdict == "person":
        who = "PERSON" if len(result.people) == 1 else f"{len(result.people)} PEOPLE"
        words = f"{who}{where}, {_pace(result)}"
    elif result.verdict == "movement":
        words = f"movement{where}, no rhythm"
    elif result.cause == "sway":
        words = f"cannot tell, sway, {'steady it' if platform == 'landed' else 'land to measure'}"
    else:
        words = f"cannot tell, {_WHY_NOT.get(platform, 'measure again')}"
    return [f"{words}, {seconds}", words]


def _pace(result: LifeResult) -> str:
    per_min = f"{result.breaths_per_min or result.beats_per_min:.0f}"
    if result.machine_like:
        return f"{per_min}/min, machine?"
    return {"pulse": f"pulse {per_min}/min", "unsure": f"rhythm {per_min}/min"}.get(
        result.rhythm or "", f"{per_min} breaths/min"
    )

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
    where = "" if result.range_m is None else f" at {result.range_m:.1f} m"
    seconds = f"{result.observed_s:.0f} s"
    if result.verdict == "person":
        who = "PERSON" if len(result.people) == 1 else f"{len(result.people)} PEOPLE"
        pace = "/min, machine?" if result.machine_like else " breaths/min"
        words, extra = f"{who}{where}, {result.breaths_per_min:.0f}{pace}", seconds
    elif result.verdict == "movement":
        words, extra = f"movement{where}, no rhythm", seconds
    elif result.verdict == "none":
        words, extra = f"no breathing found in {seconds}", "part blind" if result.warnings else ""
    else:
        words, extra = f"cannot tell, {_WHY_NOT.get(platform, 'measure again')}", seconds
    text = f"Spot {number}: {words}"
    longer = f"{text}, {extra}"
    return longer if extra and len(longer) <= LONGEST_TEXT else text

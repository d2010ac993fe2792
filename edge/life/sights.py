"""What one stretch shows: people, other movement, or a disturbance."""

import math
from dataclasses import dataclass, replace

from .mending.cleaning import Scene
from .movement.levels import find_movement, is_more_than_drift
from .movers import Judged, distinct, judge, judge_rhythm, unless_the_platforms
from .people import Chest, is_an_engine, people_of
from .result import Person, Trouble
from .rhythm.bayes import Spectra
from .rhythm.breaths import count_breaths
from .rhythm.search import Rhythm, find_rhythms, second_rhythm
from .rhythm.views import lines
from .separating.causes import mover_in
from .separating.platform import Platform
from .settings import Settings
from .stretch import Stretch

DISTURBANCES = {
    "radar": Trouble(
        "sway", "the radar sways, or its gain ripples, which could hide a person; land or steady it, and measure again"
    ),
    "interference": Trouble(
        "interference", "interference reaches every range, and could hide a person; switch other radios off"
    ),
}
_FULL_SHARE = 0.2  # a stretch with a smaller share of the false alarms needs better odds, and clearer movement
_LEAST_SHARE = 0.04  # and one with less than this needs no better still
_FURTHER_PERSON = 4.0  # each further person needs this much more evidence, since ghosts of the first abound
_MOST_SHARED = 3  # motions in which a second person is looked for
_EVIDENCE_OF_A_BREATH = 1.0


@dataclass(frozen=True)
class Seen:
    """Something at one place."""

    scene: Scene
    position: float
    """In the scene's bins, with a fraction."""
    score: float
    people: tuple[Person, ...] = ()
    is_counted: bool = False


@dataclass(frozen=True)
class Sight:
    score: float | None = None
    """Of the clearest rhythm that may be a chest's."""
    find: Seen | None = None
    movement: Seen | None = None
    disturbance: Trouble | None = None


def rhythms_in(stretch: Stretch, share: float, settings: Settings, platform: Platform | None) -> Sight:
    needed, rhythms = settings.threshold - math.log(share), find_rhythms(stretch)
    if not rhythms:
        return Sight()
    clear = [each for each in rhythms if each.log_evidence > needed]
    faint = max((each.log_evidence for each in rhythms[len(clear) :]), default=0)
    sight, chests = Sight(faint + math.log(share)), list[Chest]()
    seconds = [second_rhythm(stretch, each) for each in clear[:_MOST_SHARED]]
    seconds = [each for each in seconds if each.log_evidence > needed + _FURTHER_PERSON]
    for rhythm in distinct(stretch, clear + seconds):
        is_second = rhythm.rate_hz in [each.rate_hz for each in seconds]
        if rhythm.log_evidence < needed + _FURTHER_PERSON if chests else is_second:
            continue
        chest = Chest(rhythm, judge_rhythm(stretch, rhythm, settings.airborne, platform))
        if not _is_a_chest(stretch, chest, share, settings):
            sight = _with_another_cause(sight, stretch.scene, chest.judged, rhythm.log_evidence - needed)
        elif stretch.scene.wanted[round(chest.judged.position)]:
            chests.append(chest)
    return _with_people(sight, stretch, chests, share) if chests else sight


def movement_in(stretch: Stretch, share: float, settings: Settings, platform: Platform | None) -> Sight:
    """All that noise and drift do not explain. Breaths too uneven for a rhythm are among it."""
    scene, sight = stretch.scene, Sight()
    movement = find_movement(scene)
    score = movement.log_evidence + _handicap(share)
    if score <= 0:
        has_swayed = scene.gain is not None and is_more_than_drift(scene.gain, scene.rate_hz)
        return Sight(disturbance=DISTURBANCES["radar"] if has_swayed else None)
    judged = judge(stretch, mover_in(stretch, movement.bin), settings.airborne)
    rate_hz = movement.is_local and count_breaths(scene, movement.bin, settings.band_hz)
    if rate_hz and (evidence := min(score, _EVIDENCE_OF_A_BREATH * rate_hz * scene.duration_s)) > settings.threshold:
        views = Spectra(lines(stretch.coefficients[:, movement.bin]), stretch.floors)
        rhythm = Rhythm(views, int(views.coefficients.var(0).argmax()), 0, rate_hz, evidence, movement.bin)
        chest = Chest(rhythm, unless_the_platforms(judged, stretch, rhythm, platform), is_counted=True)
        if _is_a_chest(stretch, chest, share, settings) and scene.wanted[round(judged.position)]:
            return _with_people(sight, stretch, [chest], 1)
    otherwise = "movement" if movement.is_local and judged.otherwise == "interference" else judged.otherwise
    return _with_another_cause(sight, scene, replace(judged, position=movement.bin, otherwise=otherwise), score)


def _handicap(share: float) -> float:
    return math.log(min(1, share / _FULL_SHARE))


def _is_a_chest(stretch: Stretch, chest: Chest, share: float, settings: Settings) -> bool:
    """Above the band it can only be a pulse."""
    if stretch.band_hz[1] > settings.band_hz[1] and is_an_engine(stretch, chest):
        return False
    return chest.judged.chest_odds + _handicap(max(share, _LEAST_SHARE)) > 0


def _with_people(sight: Sight, stretch: Stretch, chests: list[Chest], share: float) -> Sight:
    people, found = zip(*people_of(stretch, chests), strict=True)
    score = chests[0].rhythm.log_evidence + math.log(share)
    find = Seen(stretch.scene, found[0].judged.mover.place.peak, score, people, found[0].is_counted)
    return replace(sight, score=score, find=find)


def _with_another_cause(sight: Sight, scene: Scene, judged: Judged, score: float) -> Sight:
    if judged.otherwise in DISTURBANCES:
        return replace(sight, disturbance=sight.disturbance or DISTURBANCES[judged.otherwise])
    if sight.movement or not scene.wanted[round(judged.position)]:
        return sight
    return replace(sight, movement=Seen(scene, judged.position, score))

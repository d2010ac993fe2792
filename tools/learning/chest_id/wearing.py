"""What `verify` answers from 20 s for a gallery of one wearer: with more days, a background, or what it learnt."""

from collections.abc import Sequence

import numpy as np

from lifesign.edge.identity.advice import ENOUGH_CHESTS
from lifesign.edge.identity.chest_matching import STRANGERS, View, Wearers, views_of
from lifesign.edge.identity.deciding import LEARNING_SHARE
from lifesign.edge.identity.ratio import Ratio, threshold
from lifesign.edge.models import Model

from .batches import Recording
from .trials import ADVISED_S, days_by_person, probes

USUAL = "0"
"""The trial with one day enrolled and nobody in the background."""
BACKGROUNDS = (USUAL, "1", str(ENOUGH_CHESTS))
ENROLMENTS = ("one day", "two days", "three days", "one day, and learning from two")
"""All are tested on the same probes, from the fourth day on."""
Margins = dict[str, tuple[list[float], list[float]]]
"""By trial: how far above the threshold the wearers' probes score, and the impostors'."""


def margins(folds: Sequence[tuple[Model, list[Recording]]], seed: int) -> Margins:
    """Each fold is a model, and the recordings to test it on."""
    found: Margins = {}
    for model, recordings in folds:
        _add_margins(found, model, recordings, np.random.default_rng(seed))
    return {name: sides for name, sides in found.items() if all(sides)}


def _ratio(fits: list[Wearers], probe: list[View]) -> Ratio:
    return max((fit.ratios(probe)[""] for fit in fits), key=lambda ratio: ratio.log)


def _margin(fits: list[Wearers], probe: list[View], strangers: float = STRANGERS) -> float:
    ratio = _ratio(fits, probe)
    return ratio.log - threshold(ratio.worth, strangers)


def _add_margins(found: Margins, model: Model, recordings: list[Recording], rng: np.random.Generator) -> None:
    everybody = days_by_person(recordings)
    whole = {day: views_of(model, day.motion)[0] for days in everybody.values() for day in days[:3]}
    checks = {
        each: [views_of(model, each.motion[frames]) for seconds, frames in probes(each) if seconds == ADVISED_S]
        for each in recordings
    }

    def fit(days: list[Recording], learnt: Sequence[View] = (), background: Sequence[Recording] = ()) -> Wearers:
        return Wearers(model, {"": [*map(whole.__getitem__, days), *learnt]}, [[whole[each]] for each in background])

    def test(trial: str, fits: list[Wearers], spent: list[Recording], background: Sequence[Recording] = ()) -> None:
        genuine, impostor = found.setdefault(trial, ([], []))
        for each in recordings:
            is_own = each.person == spent[0].person
            is_spent = each.session in {day.session for day in spent}
            if not (is_own and is_spent) and each.person not in {other.person for other in background}:
                (genuine if is_own else impostor).extend(_margin(fits, probe) for probe in checks[each])

    def taught(days: list[Recording]) -> list[Wearers]:
        """As by one run of `verify --learn` each day, which keeps its last clear check, and stops at a refusal."""
        fits, learnt = [fit(days[:1])], list[View]()
        for day in days[1:]:
            if checks[day] and _ratio(fits, checks[day][-1]).log < 0:
                break
            learnt += [probe[0] for probe in checks[day] if _margin(fits, probe, LEARNING_SHARE * STRANGERS) > 0][-1:]
            fits = [fits[0], fit(days[:1], learnt)]
        return fits

    for person, days in everybody.items():
        others = [own[0] for name, own in everybody.items() if name != person]
        for count in (int(count) for count in BACKGROUNDS if len(days) > 1 and int(count) < len(others)):
            background = [others[index] for index in rng.choice(len(others), count, False)]
            test(str(count), [fit(days[:1], (), background)], days[:1], background)
        if len(days) > 3:
            enrolments = [[fit(days[:count])] for count in (1, 2, 3)] + [taught(days[:3])]
            for trial, fits in zip(ENROLMENTS, enrolments, strict=True):
                test(trial, fits, days[:3])

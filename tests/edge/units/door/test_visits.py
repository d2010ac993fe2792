"""What becomes of each kind of visit. No gallery is asked: any walk that a look offers could open the door."""

import numpy as np
import pytest

from lifesign.edge.identity import Recogniser
from lifesign.edge.sim.indoors.visits import hall, visitor
from lifesign.edge.units.door.doorway import Moment, doorway
from lifesign.edge.units.door.judging import TOO_LITTLE, judge
from lifesign.edge.units.door.visitor import NO_WALK, SECOND_PERSON, Visit
from lifesign.edge.units.home.settings import Stand
from lifesign.firmware_cfg import preset
from lifesign.tools.learning.door import scenes

from doors import entries
from doors import visit as chunks_of

pytestmark = pytest.mark.slow
SEEDS = range(4)


def looks(scene, seed, mark_m=0.5, radar="door-18xx"):
    """The visitors, and each look with its time."""
    rng, now_s = np.random.default_rng([31, seed]), 0.0
    visitors = scene(rng, 100 + seed)
    for event in doorway(Stand(mark_m), False, hall(rng, preset(radar).geometry, visitors, scenes.any_hall(rng))):
        now_s = event.time_s if isinstance(event, Moment) else now_s
        if isinstance(event, Visit):
            yield visitors, now_s, event


def vouches(visit):
    return not visit.veto and any(sample.trait == "gait" for sample in visit.samples)


@pytest.mark.parametrize("scene", [scenes.stays, scenes.with_a_dog])
def test_someone_alone_is_looked_at_within_three_seconds(scene):
    firsts = [next(looks(scene, seed)) for seed in SEEDS]
    prompt = [vouches(visit) and now_s - visitors[0].stood_s[0] < 3 for visitors, now_s, visit in firsts]
    assert sum(prompt) >= len(SEEDS) - 1


@pytest.mark.parametrize("scene", scenes.IN_COMPANY.values())
def test_two_people_are_refused_as_two(scene):
    assert [next(looks(scene, seed))[2].veto for seed in SEEDS] == [SECOND_PERSON] * len(SEEDS)


@pytest.mark.parametrize("scene", [scenes.leaves, scenes.replaced_from_the_side, scenes.cut_in_on, scenes.hands_over])
def test_a_walk_vouches_only_while_its_walker_is_on_the_mark(scene):
    seen = [each for seed in SEEDS for each in looks(scene, seed)]
    off_m = [abs(visitors[0].place_m(now_s) - scenes.MARK_M) for visitors, now_s, visit in seen if vouches(visit)]
    assert seen
    assert max(off_m, default=0) < 0.45


def test_a_walk_that_stops_short_does_not_pass_to_someone_whom_a_narrow_beam_missed():
    seen = [visit for seed in range(8) for _, _, visit in looks(scenes.stepped_in_front_of, seed, radar="door-bgt60")]
    assert seen
    assert not any(map(vouches, seen))


def test_someone_who_brushes_past_the_walker_seldom_keeps_their_walk():
    assert sum(vouches(next(looks(scenes.walks_past, seed))[2]) for seed in range(8)) <= 2


def test_a_short_approach_is_told_what_to_do_and_is_called_no_stranger():
    recogniser = Recogniser(entries())
    decisions = (
        next(
            filter(
                None, (judge(visit, None, recogniser, ("gait",)) for _, _, visit in looks(scenes.short_approach, seed))
            )
        )
        for seed in SEEDS
    )
    assert {each.reason for each in decisions} <= {TOO_LITTLE, NO_WALK}


def test_a_walk_with_a_bend_shows_too_little_to_call_anyone_a_stranger():
    def is_whole(*path_m):
        return next(looks(lambda rng, person: [visitor(rng, person, path_m, 3)], 0))[2].walk_is_whole

    assert is_whole(0.4 + 6.5j, 0.5j)
    assert not is_whole(3 + 5.5j, 2.5j, 0.5j)


def test_a_mark_far_from_the_radar():
    _, _, visit = next(looks(lambda rng, person: [visitor(rng, person, [7.5j, 2.4j], 4)], 0, 2.4))
    assert (vouches(visit), visit.range_m) == (True, pytest.approx(2.4, abs=0.2))


def test_single_frames_as_from_a_card_give_the_whole_walk():
    single = [chunk.part(slice(at, at + 1)) for chunk in chunks_of(1) for at in range(len(chunk.whole))]
    firsts = (next(e for e in doorway(Stand(), False, each) if isinstance(e, Visit)) for each in (chunks_of(1), single))
    batched, alone = (len(first.samples[0].signatures) for first in firsts)
    assert alone == batched > 3

"""The parts of the search unit that need no clock and no link."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lifesign.edge.life import LifeResult, Person
from lifesign.edge.signals import Echo
from lifesign.edge.units.search.announcements import announcement
from lifesign.edge.units.search.flight.outbox import ALERT, NOTICE, Outbox
from lifesign.edge.units.search.flight.stays import Stay, Stays
from lifesign.edge.units.search.flight.telemetry import Telemetry
from lifesign.edge.units.search.spot import Spot

PERSON = Person(12.5, 88, None)
FIND = LifeResult("person", "", range_m=12.5, breaths_per_min=88, people=(PERSON, PERSON), observed_s=3600)


def message(kind, **fields):
    return SimpleNamespace(get_type=lambda: kind, **fields)


def platforms(seconds, speed_mps, wander_m=lambda time_s: 0.0, estimator_flags=2):
    """Of a drone in the air, after its first ten seconds."""
    heard, stays, north_m, seen = Telemetry(0.0), Stays(0.0), 0.0, []
    for heard.now in np.arange(0, seconds, 0.25):
        north_m += 0.25 * speed_mps(heard.now)
        latitude = 48e7 + (north_m + wander_m(heard.now)) / 0.0111195
        velocity = {"vx": 100 * speed_mps(heard.now), "vy": 0, "vz": 0}
        heard.note(message("HEARTBEAT", base_mode=128))
        heard.note(message("EKF_STATUS_REPORT", flags=estimator_flags))
        heard.note(message("GLOBAL_POSITION_INT", lat=latitude, lon=8e7, alt=0, **velocity))
        stays.update(heard)
        seen.append(stays.current.platform)
    return set(seen[40:])


def test_ten_minutes_of_wobble_and_wandering_gps_are_one_stay():
    rng = np.random.default_rng(0)

    def wander_m(time_s):
        return 2 * np.sin(time_s / 20) + rng.normal(0, 0.3) - 0.02 * time_s  # the last takes back the speed's bias

    assert platforms(600, lambda time_s: 0.15 * np.sin(2 * time_s) + 0.02, wander_m) == {"hovering"}


@pytest.mark.parametrize("speed_mps", [0.15, 0.25])
def test_creeping_is_never_a_stay(speed_mps):
    assert platforms(60, lambda _: speed_mps) == {"moving"}


def test_a_slower_creep_ends_the_stay_before_it_can_give_none():
    assert platforms(44, lambda _: 0.08) == {"hovering", "moving"}


def test_a_speed_that_the_estimator_only_assumes_is_not_believed():
    assert platforms(20, lambda _: 0.0, estimator_flags=128) == {"flying"}


def test_what_was_sent_into_half_a_minute_of_silence_is_sent_again():
    outbox, received = Outbox(), []
    for tick in range(600):
        is_up = not 100 <= tick < 400
        if tick == 105:  # before the silence shows
            outbox.post("spot 1", "none", NOTICE)
            outbox.post("spot 2", "find", ALERT)
        if is_up and tick % 10 == 0:
            outbox.hear_ground(tick / 10)
        if (text := outbox.take(tick / 10)) and is_up:
            received.append(text[1])
    assert received[0] == b"find"
    assert sorted(received) == [b"find"] * 3 + [b"none"]
    assert outbox.is_delivered()


@pytest.mark.parametrize(("result", "first_kept_s"), [(None, 1200), (FIND, 0)])
def test_a_spot_holds_ten_minutes_and_keeps_those_of_a_find(result, first_kept_s):
    spot = Spot(Stay(), result=result)
    for second in range(1800):
        spot.add(Echo(np.full((4, 1), second, complex), 4.0), np.zeros(0, bool), Stay())
    assert (spot.echo().duration_s, spot.echo().iq[0, 0]) == (600, first_kept_s)


def test_the_pilot_reads_all_that_matters_in_50_characters():
    quiet = LifeResult("none", "", observed_s=600, warnings=("dead bins",))
    texts = [announcement(123, result) for result in (FIND, replace(FIND, machine_like=True), quiet)]
    assert max(map(len, texts)) <= 50
    assert "machine?" in texts[1]
    assert texts[2] == "Spot 123: no breathing found in 600 s, part blind"

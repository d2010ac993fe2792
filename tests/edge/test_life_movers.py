"""What moved, and how faint a breath would have shown. The scenes here are written without the simulator."""

import logging
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.life import Settings, detect, verdicts
from lifesign.edge.life.separating.sources import separate
from lifesign.edge.signals import Echo
from lifesign.edge.sources import save
from lifesign.edge.units.search.announcements import announcement

from support import DATA, needs_data

T = np.arange(600) / 10
RANGE_M = 2.5 * np.arange(12)


def noise(rng, *shape):
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def breaths(rng, per_min, time_s=T, jitter=0.08):
    """Of unit power. Each has its own length."""
    ends_s = np.cumsum(60 / per_min * np.exp(rng.normal(0, jitter, 999))) - 60 / per_min * rng.uniform(1, 2)
    chest = np.sin(np.pi * np.interp(time_s, ends_s, np.arange(999))) ** 2
    return (chest - chest.mean()) / chest.std()


def pile(rng, *movers, noise_level=1.0):
    """Leakage of 10,000 and clutter that fades with range. Each mover is a range and a motion, against the noise."""
    iq = 1000 * noise(rng, 12) * 0.6 ** np.arange(12) + noise_level * noise(rng, 600, 12)
    iq[:, :2] += [10_000, 5_000]
    for range_m, motion in movers:
        iq += np.outer(motion, np.exp(2j * np.pi * rng.random() - ((RANGE_M - range_m) / 3) ** 2))
    return Echo(iq, 10, RANGE_M, 1.3e9)


def close_up(rng, chest_m, rate_hz=20):
    """A chest at 1 m, between two walls, at 60 GHz."""
    iq = 100 * noise(rng, 20) + noise(rng, len(chest_m), 20)
    iq[:, 5:8] += np.outer(300 * np.exp(4j * np.pi * chest_m / 0.005), [0.4, 1, 0.4])
    return Echo(iq, rate_hz, 0.1 + 0.15 * np.arange(20), 60e9)


def share(is_right, count=20):
    return np.mean([bool(is_right(np.random.default_rng(seed))) for seed in range(count)])


def test_separation_recovers_motions_and_spreads_that_overlap():
    rng, rates_hz = np.random.default_rng(0), np.arange(1, 300) / 120
    shapes = np.array([np.exp(-(((rates_hz - centre_hz) / 0.15) ** 2)) + 0.01 for centre_hz in (0.2, 0.4, 0.7)]).T
    motions, spreads = shapes * rng.normal(size=shapes.shape) * [3000, 100, 300], noise(rng, 3, 6)
    found = separate(motions @ spreads + noise(rng, 299, 6), rates_hz, noise(rng, 200, 6), np.ones(6))
    assert np.abs(np.corrcoef(motions.T, found.motions.T)[:3, 3:]).max(1) == pytest.approx([1, 1, 1], abs=0.02)
    assert np.abs(found.rest).std() < 1


def test_two_people_in_one_bin_are_each_listed_once():
    def is_right(rng):
        people = detect(pile(rng, (6, 4 * breaths(rng, 13)), (6.5, 3 * breaths(rng, 31)))).people
        return sorted(each.breaths_per_min for each in people) == pytest.approx([13, 31], rel=0.1)

    assert share(is_right) >= 0.75


def test_two_people_at_nearly_the_same_rate():
    def ranges_m(rng):
        people = detect(pile(rng, (6, 4 * breaths(rng, 14)), (15, 4 * breaths(rng, 15)))).people
        return sorted(each.range_m for each in people)

    found = [ranges_m(np.random.default_rng(seed)) for seed in range(20)]
    assert all(found)
    assert sum(each == pytest.approx([6, 15], abs=1) for each in found) >= 8  # about half list both


@pytest.mark.parametrize("pace", [1 + 0.3 * np.sin(T / 5), np.where(T < 30, 0.8, 1.4), np.linspace(0.7, 1.6, 600)])
def test_a_breath_that_changes_its_pace_is_one_person(pace):
    def people(rng):
        return detect(pile(rng, (7, 4 * breaths(rng, rng.uniform(12, 20), np.cumsum(pace) / 10, 0.03)))).people

    assert share(lambda rng: len(people(rng)) == 1, 10) >= 0.8


def rocking(rng):
    """Each bin's clutter lies in another direction, and so moves by another share of the sway."""
    echo, sway = pile(rng), breaths(rng, 20, jitter=0.03)
    clutter = 1000 * noise(rng, 12) * 0.6 ** np.arange(12)
    return replace(echo, iq=echo.iq + 0.03 * np.outer(sway, clutter))


def test_a_rocking_radar_is_no_person_and_the_pilot_is_told_to_land():
    results = [detect(rocking(np.random.default_rng(seed))) for seed in range(20)]
    swaying = [result for result in results if result.cause == "sway"]
    assert len(swaying) >= 17
    assert announcement(3, swaying[0], "hovering") == "Spot 3: cannot tell, sway, land to measure, 60 s"


def room(rng, carrier_hz, sway_m=0, chests_m=()):
    """Twenty things in many directions, which sway moves each by its own share. The chests lie together at 3 m."""
    range_m = 0.1 * np.arange(48)
    things = [(0, 3000, 0 * T)] + [(3, 30, chest_m) for chest_m in chests_m]
    things += [
        (at_m, 600 * rng.random() / at_m, rng.uniform(-1, 1) * sway_m + 0 * T) for at_m in rng.uniform(1, 4.5, 20)
    ]
    iq = noise(rng, 600, 48)
    for at_m, level, motion_m in things:
        turning = np.exp(2j * np.pi * (rng.random() + 2 * carrier_hz / 3e8 * motion_m))
        iq += np.outer(level * turning, np.exp(-(((range_m - at_m) / 0.12) ** 2)))
    return Echo(iq, 10, range_m, carrier_hz)


@pytest.mark.parametrize("carrier_hz", [4e9, 8e9, 24e9])
@pytest.mark.slow
def test_a_radar_that_rocks_among_a_few_large_things(carrier_hz):
    def verdict(rng):
        return detect(room(rng, carrier_hz, 5e-4 * breaths(rng, rng.uniform(12, 40), jitter=0.02))).verdict

    assert share(lambda rng: verdict(rng) == "inconclusive", 30) >= 0.85


def test_two_people_in_one_bin_of_a_uwb_radar():
    def rates(rng):
        echo = room(rng, 6e9, chests_m=[0.001 * breaths(rng, per_min, jitter=0.04) for per_min in (13, 29)])
        return sorted(each.breaths_per_min for each in detect(echo).people)

    assert share(lambda rng: rates(rng) == pytest.approx([13, 29], rel=0.1), 10) >= 0.5


@pytest.mark.slow
def test_the_stated_level_holds_for_a_breath_that_runs_round_an_arc():
    def is_found(rng):
        echo = room(rng, 60e9)
        turning = np.exp(4j * np.pi * 0.0017 * breaths(rng, rng.uniform(10, 20)) / 0.005)
        strength = 10 ** (detect(echo).sensitivity[30].faintest_db / 20) * np.abs(echo.iq.mean(0)).max()
        echo.iq[:, 29:32] += np.outer(strength * turning / turning.std(), [0.5, 1, 0.5])
        return detect(echo).verdict == "person"

    assert share(is_found, 30) >= 0.7


@pytest.mark.parametrize("late_s", [0, 0.7])
def test_a_rhythm_that_the_platform_shares_is_the_platforms(late_s):
    """Only one slab shows the sway, so the echo alone cannot tell it from a chest."""

    def verdict(rng, is_shared):
        motion = breaths(rng, 20)
        tilt = motion if is_shared else breaths(rng, 27)
        channels = np.c_[np.gradient(tilt), rng.normal(size=(600, 5))]

        def platform(times_s):
            return np.column_stack([np.interp(times_s - late_s, T, each) for each in channels.T])

        return [*verdicts(pile(rng, (7, 3 * motion)), Settings(), platform)][-1].verdict

    assert share(lambda rng: verdict(rng, True) == "inconclusive", 10) >= 0.9
    assert share(lambda rng: verdict(rng, False) == "person", 10) >= 0.9


def test_search_compares_the_echo_with_an_imu(cli, tmp_path):
    rng, time_s = np.random.default_rng(1), np.arange(6000) / 100
    tilt = breaths(rng, 20, time_s)
    save([pile(rng, (7, 3 * tilt[::10]))], tmp_path / "echo.npz")
    np.savez(
        tmp_path / "imu.npz", time_s=time_s, acc=np.outer(tilt, [0.03, 0, 0]) + rng.normal([0, 0, 9.8], 0.02, (6000, 3))
    )
    assert cli("search", "echo.npz", "--json").row["verdict"] == "person"
    assert cli("search", "echo.npz", "--imu", "imu.npz", "--json").row["cause"] == "sway"


def test_a_drip_is_marked_and_a_breath_is_not():
    def drips(rng):
        falls_s = np.cumsum(rng.normal(2.4, 0.05, 40)) - 4
        since = (T - falls_s[np.searchsorted(falls_s, T) - 1]) / 0.15
        return 12 * since * np.exp(-since)

    assert share(lambda rng: detect(pile(rng, (7, drips(rng)))).machine_like is not False) >= 0.85
    assert share(lambda rng: detect(pile(rng, (7, 2 * breaths(rng, 25)))).machine_like is False) >= 0.9


@pytest.mark.parametrize(("drift", "least"), [(0, 0.85), (0.5, 0.65)])  # strong drift may pass for sway
@pytest.mark.slow
def test_a_breather_at_the_stated_level_is_found_and_a_much_fainter_one_is_not(drift, least):
    def is_found(rng, offset_db):
        echo, index = pile(rng), rng.integers(2, 12)
        echo.iq[:] += drift * np.cumsum(noise(rng, 600, 12), 0)
        level_db = detect(echo).sensitivity[index].faintest_db + offset_db
        strength = 10 ** (level_db / 20) * np.abs(echo.iq.mean(0)).max()
        echo.iq[:, index] += strength * np.exp(2j * np.pi * rng.random()) * breaths(rng, rng.uniform(10, 30))
        return detect(echo).verdict == "person"

    assert share(lambda rng: is_found(rng, 0), 100) >= least
    assert share(lambda rng: is_found(rng, -8), 100) < 0.3


def test_the_reach_follows_the_noise_until_it_means_nothing():
    quiet, noisy, deaf = (detect(pile(np.random.default_rng(0), noise_level=level)) for level in (1, 30, 3000))
    assert (quiet.verdict, noisy.verdict, deaf.verdict, deaf.cause) == ("none", "none", "inconclusive", "insensitive")
    assert noisy.faintest_db - quiet.faintest_db == pytest.approx(29.5, abs=0.3)
    assert f"down to {quiet.faintest_db:.0f} dB" in quiet.reason
    assert announcement(3, quiet) == f"Spot 3: no breathing found in 60 s, to {quiet.faintest_db:.0f} dB"


def test_a_bin_that_was_not_searched_has_no_reach(cli, tmp_path):
    echo = pile(np.random.default_rng(0))
    echo.iq[:, 4] = 0
    save([echo], tmp_path / "echo.npz")
    sensitivity = cli("detect", "echo.npz", "--range", "4:16", "--json").row["sensitivity"]
    assert [each["range_m"] for each in sensitivity if each["faintest_db"]] == [5, 7.5, 12.5, 15]
    assert "8 of 12 range bins were not searched" in cli("detect", "echo.npz", "--range", "4:16").out


def test_five_minutes_reach_further_than_one():
    rng = np.random.default_rng(0)
    echo = replace(pile(rng), iq=pile(rng).iq.mean(0) + noise(rng, 3000, 12))
    reaches = {round(result.observed_s): result.faintest_db for result in verdicts(echo, Settings())}
    assert reaches[300] < reaches[60] - 3
    assert reaches[270] == reaches[240]


def test_a_restless_person_who_moves_too_fast_to_follow_is_movement():
    def verdict(rng):
        iq = 3 * noise(rng, 64) + noise(rng, 500, 64)
        iq += np.outer(
            4 * np.exp(2j * np.pi * rng.random(500)), np.exp(-(((np.arange(64) - rng.uniform(5, 59)) / 8) ** 2))
        )
        return detect(Echo(iq, 10, np.linspace(0.4, 0.8, 64), 60e9)).verdict

    assert share(lambda rng: verdict(rng) == "movement", 10) == 1


def test_noise_that_slopes_with_range_is_no_movement():
    def verdict(rng):
        iq = 300 * noise(rng, 64) + noise(rng, 600, 64) * np.geomspace(5, 1, 64)
        return detect(Echo(iq, 10, np.linspace(0.4, 8, 64), 60e9)).verdict

    assert share(lambda rng: verdict(rng) == "none") >= 0.85


@pytest.mark.parametrize("carrier_hz", [6e9, 24e9, 60e9])
def test_a_chest_with_no_other_reflector_is_not_the_radars_own_motion(carrier_hz):
    rng = np.random.default_rng(0)
    turning = np.exp(4j * np.pi * carrier_hz / 3e8 * 0.001 * breaths(rng, 18, np.arange(1200) / 20))
    cells = np.arange(32) - 10.3
    iq = 400 * np.outer(turning, np.sinc(cells) / (1 - cells**2)) + noise(rng, 1200, 32)
    (person,) = detect(Echo(iq, 20, 0.15 * np.arange(32), carrier_hz)).people
    assert (person.range_m, person.breaths_per_min) == pytest.approx((1.55, 18), rel=0.06)


def heartbeat_m(rng, per_min, time_s):
    turns_rad = 2 * np.pi * np.interp(time_s, np.cumsum(60 / per_min * rng.normal(1, 0.015, 999)) - 2, np.arange(999))
    return 1e-4 * (np.sin(turns_rad) + 0.4 * np.sin(2 * turns_rad + 1))


@pytest.mark.parametrize("per_min", [52, 68, 95, 125])
def test_a_pulse_without_a_breath_is_a_person(per_min, cli, tmp_path):
    rng = np.random.default_rng(per_min)
    save([close_up(rng, heartbeat_m(rng, per_min, np.arange(1200) / 20))], tmp_path / "held.npz")
    row = cli("detect", "held.npz", "--json", "--plot", "a.svg").row
    assert (row["verdict"], row["rhythm"], row["breaths_per_min"]) == ("person", "pulse", None)
    assert row["beats_per_min"] == row["people"][0]["beats_per_min"] == pytest.approx(per_min, rel=0.02)
    assert "/min and no breathing" in cli("search", "held.npz", "--survey", "site").out
    assert "breathing 6" not in cli("survey", "site", "--people", "-o", "a.html").out
    assert "/min and no breathing" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize("shake_m", [1e-4, 3e-4])
def test_an_engine_at_the_rate_of_a_pulse_is_movement(shake_m):
    def verdict(rng):
        time_s = np.arange(1200) / 20
        turns_rad = 2 * np.pi * rng.uniform(1.7, 2.2) * time_s + 0.2 * np.sin(time_s / 4)
        return detect(close_up(rng, shake_m * np.sin(turns_rad))).verdict

    assert share(lambda rng: verdict(rng) == "movement", 10) >= 0.8


def test_an_infants_breath_is_no_pulse_and_an_unknown_size_is_unsure():
    rng = np.random.default_rng(0)
    infant = close_up(rng, 7e-4 * breaths(rng, 65, np.arange(1200) / 20))
    assert [detect(each).rhythm for each in (infant, replace(infant, carrier_hz=None))] == ["breathing", "unsure"]


@pytest.mark.slow
def test_the_heart_rate_is_right_or_missing():
    time_s, errors = np.arange(1200) / 20, []
    for per_min in range(34, 200, 2):
        rng = np.random.default_rng(per_min)
        chest_m = 0.001 * breaths(rng, rng.uniform(10, 22), time_s) + heartbeat_m(rng, per_min, time_s)
        errors.append(abs((detect(close_up(rng, chest_m)).beats_per_min or np.nan) / per_min - 1))
    assert np.sum(np.array(errors) > 0.05) <= 2
    assert np.mean(np.array(errors) < 0.05) > 0.6


def test_uneven_breaths_get_no_heart_rate():
    def heart(rng):
        chest = breaths(rng, rng.uniform(12, 28), np.arange(1200) / 20, rng.uniform(0.03, 0.25))
        return detect(close_up(rng, 5e-4 * (chest + 1.5) ** 1.5)).beats_per_min

    assert share(heart) == 0


@needs_data
def test_a_tank_is_no_person(cli):
    assert cli("detect", DATA / "radar-files/a121_large_tank.h5", "--json").row["verdict"] != "person"


@pytest.mark.parametrize("bins", [200, 1500])
@pytest.mark.slow
def test_the_number_of_bins_changes_no_verdict(bins):
    def verdict(rng, level):
        iq = 100 * noise(rng, bins) + noise(rng, 600, bins)
        iq[:, rng.integers(10, bins)] += level * breaths(rng, 18)
        return detect(Echo(iq, 10, 0.1 * np.arange(bins))).verdict

    assert share(lambda rng: verdict(rng, 1) == "person", 5) == 1
    assert share(lambda rng: verdict(rng, 0) == "none", 5) >= 0.8


@pytest.mark.parametrize(("samples", "bins"), [(600, 2000), (6000, 512)])
@pytest.mark.slow
def test_many_bins_or_minutes_fit_a_small_computer(samples, bins, caplog):
    caplog.set_level(logging.ERROR)
    rng = np.random.default_rng(0)
    echo = Echo((100 * noise(rng, bins) + noise(rng, samples, bins)).astype(np.complex64), 10, 0.1 * np.arange(bins))
    tracemalloc.start()
    result = detect(echo)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.observed_s == samples / 10
    assert peak_bytes < 300e6  # Python and its libraries take up to 100 MB more

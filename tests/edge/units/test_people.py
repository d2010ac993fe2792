import csv
import json
import math
import re
import shutil
import subprocess
import sys

import pytest

from lifesign.edge.sim.sites import Site, miss_m, simulate_site
from lifesign.edge.units.search.locating import locate, model
from lifesign.edge.units.search.locating.finds import antennas_of
from lifesign.edge.units.search.survey import FIELDS
from lifesign.tools.survey.trial import CASES, trial

from support import ROOT
from surveys import EAST_M_PER_DEG, ENDINGS, around, metres, spot, write


def test_geometry_worked_by_hand():
    (person,) = locate(around(gps_error_m=0.05))
    assert (person.spots, person.shape) == ([1, 2, 3, 4, 5, 6], "point")
    assert math.hypot(*metres(person)) < 0.3
    assert person.radius_m < 1.8
    assert person.depth_m == pytest.approx(4, abs=0.6)


def test_what_is_known_narrows_the_answer():
    (usual,), (rough,) = locate(around()), locate(around(gps_error_m=3))
    (known,) = locate(around(), index=(2, 2))
    assert rough.radius_m > 1.5 * usual.radius_m
    assert locate(around(gps_error_m=3), gps_error_m=1) == [usual]
    assert known.depth_span_m[1] - known.depth_span_m[0] < usual.depth_span_m[1] - usual.depth_span_m[0]


def test_a_wide_range_step_does_not_push_a_person_deeper():
    """With a step of 7.7 m, a range of 4 m reads as 9.5, and one of 7.2 m as 10.7."""
    bins = [{"range_m": 7.7 * at, "faintest_db": -80} for at in range(8)]
    heard = [(0, 0, 9.5), (3, 0, 10.7), (0, -3, 10.7), (-6, 3, 14), (3, 6, 14), (6, -9, 22), (-9, -6, 22)]
    spots = [spot(at, x, y, (range_m, 15), sensitivity=bins) for at, (x, y, range_m) in enumerate(heard, 1)]
    (person,) = locate(spots, gps_error_m=0.1, index=(2, 2))
    assert person.depth_span_m[0] < 2 < person.depth_span_m[1]


def test_the_air_under_a_hovering_drone_is_not_depth():
    """From 2 m up to 2 m down, half of each path is slowed by 3, which doubles it too."""
    (person,) = locate(around(height_m=2, gps_error_m=0.05), index=(3, 3))
    assert person.depth_m == pytest.approx(2, abs=0.3)


def test_noisy_altitudes_and_none_spots_move_nobody():
    noisy = [record | {"altitude_m": 100 + 2 * (-1) ** record["spot"]} for record in around()]
    (usual,), (person,) = locate(around()), locate([*noisy, spot(7, 1, 1), spot(8, 2, 1), spot(9, 3, 3)])
    assert math.dist(metres(person), metres(usual)) < usual.radius_m / 3


def test_one_spot_gives_a_ring():
    (person,) = locate([spot(1, 0, 0, (10, 15))])
    assert person.shape == "ring"
    assert math.hypot(*metres(person)) < 0.01
    assert person.ring_m[0] < 3 < person.radius_m < person.ring_m[1] < 11


def test_spots_on_a_line_give_both_sides_and_the_next_spot_settles_it():
    def heard(number, east_m, north_m):
        return spot(number, east_m, north_m, (math.dist((east_m, north_m, 0), (0, 7, 2)), 15))

    spots = [heard(number, east_m, 0) for number, east_m in enumerate((-8, -3, 3, 8), 1)]
    (person,) = locate(spots, index=(1, 1))
    assert person.shape == "mirror"
    assert person.radius_m > 6.5
    south, north = sorted(person.either, key=lambda side: side.latitude_deg)
    assert metres(south)[1] == pytest.approx(-metres(north)[1], abs=1.5)
    assert math.dist(metres(north), (0, 7)) < north.radius_m + 0.5  # at the circle's edge: so shallow is unusual
    (after,) = locate([*spots, heard(5, *metres(person.next_spot))], index=(1, 1))
    assert math.dist(metres(after), (0, 7)) < after.radius_m < person.radius_m / 2


@pytest.mark.slow
def test_the_next_spot_beats_one_more_of_the_same_kind():
    planned_m, unplanned_m = [], []
    for seed in range(16):
        site = Site(spots=4, index=(2, 2), depth_m=(3, 3), arc_deg=180)
        spots, (buried,) = simulate_site(site, seed)
        person = locate(spots[:3])[0]
        place = {"latitude_deg": person.next_spot.latitude_deg, "longitude_deg": person.next_spot.longitude_deg}
        rhythm = {"range_m": 2 * math.hypot(miss_m(buried, **place), 3), "breaths_per_min": person.breaths_per_min}
        planned_m.append(locate([*spots[:3], spots[3] | place | {"people": [rhythm]}], plan=False)[0].radius_m)
        unplanned_m.append(locate(spots, plan=False)[0].radius_m)
    assert sum(planned_m) < 0.85 * sum(unplanned_m)


def test_people_who_breathe_alike_but_lie_apart():
    people = locate(around() + around(first=7, east_m=25))
    assert [person.spots for person in people] == [[1, 2, 3, 4, 5, 6], [7, 8, 9, 10, 11, 12]]
    assert math.dist(metres(people[1]), (25, 0)) < 1


def test_people_who_lie_together_but_breathe_differently():
    assert [person.breaths_per_min for person in locate(around(rate=12) + around(first=7, rate=26))] == [12, 26]


def test_two_finds_of_one_spot_are_two_people():
    assert len(locate([spot(1, 0, 0, (8, 15), (8.5, 15))])) == 2


@pytest.mark.parametrize("stray", [(27, 15), (9, 45)])
def test_a_stray_find_drags_nobody(stray):
    person, other = locate([*around(), spot(7, 2, 2, stray)])
    assert other.spots == [7]
    assert math.dist(metres(person), metres(locate(around(), plan=False)[0])) < person.radius_m / 3


def test_a_site_across_the_date_line():
    spots = [record | {"longitude_deg": (record["longitude_deg"] - 10) % 360 - 180} for record in around()]
    (person,) = locate(spots)
    assert (180 - abs(person.longitude_deg)) * EAST_M_PER_DEG < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "sites", "near", "grouped"),
    [("standard", 60, 0.8, 0.9), ("one-side", 30, 0.5, 0.9), ("stray", 30, 0.7, 0.7), ("two-people", 20, 0.5, 0.5)],
)
def test_small_sites(case, sites, near, grouped):
    score = trial(CASES[case], range(5000, 5000 + sites))
    assert score.near >= near
    assert score.held >= 0.83
    assert score.depth_held >= 0.78
    assert score.grouped >= grouped
    assert score.radius_m < 3.5 * score.miss_m
    if case == "standard":  # here, so that its sites are located only once
        assert score.empty <= 0.22
        assert score.counted >= 0.75


@pytest.mark.parametrize("seed", [1, 2])
def test_a_real_sized_site_has_a_circle_for_each_person_and_no_other(seed):
    spots, buried = simulate_site(CASES["large"], seed)
    placed = [person for person in locate(spots, plan=False) if person.radius_m]
    assert len(placed) == 5
    for truth in buried:
        assert min(miss_m(truth, person.latitude_deg, person.longitude_deg) for person in placed) < 1.5


def test_more_spots_do_not_shrink_an_error_that_they_share():
    own, shared = (Site(spots=100, gps_error_m=own_m, shared_gps_error_m=(1 - own_m**2) ** 0.5) for own_m in (1, 0.3))
    (apart,), (together,) = (locate(simulate_site(site, 3)[0], plan=False) for site in (own, shared))
    assert apart.radius_m < 1.3
    assert together.radius_m == pytest.approx(2.15 * 0.95, rel=0.25)  # Rayleigh's ninth decile


def test_measuring_the_same_places_again_counts_for_less():
    again = [record for visit in range(16) for record in around(first=1 + 6 * visit, gps_error_m=0.05)]
    weights = model.weights(antennas_of(again, (60, 10)))
    assert 6 < weights.sum() < len(again) / 4
    assert model.weights(antennas_of([spot(1, 0, 0), spot(2, 9, 0)], (60, 10))) == pytest.approx(1, abs=0.01)


def test_a_find_that_the_spots_around_it_contradict_is_listed_without_a_circle():
    silent = [spot(at, 40 + at % 7, at // 7 - 4) for at in range(8, 64)]
    person, stray = locate([*around(), spot(7, 43, 0, (6, 30)), *silent])
    assert (person.chance > 0.95, stray.shape, stray.spots, stray.ranges_m) == (True, "unplaced", [7], [6])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "sites"),
    [
        ("rough", 50),
        ("three-people-12-spots", 20),
        ("large", 10),
        ("large-rough", 10),
        ("large-shared", 12),
        ("ten-people", 4),
    ],
)
def test_circles_and_depth_spans_hold_nine_in_ten(case, sites):
    """Of some 50 people, a true 90% gives fewer than 78% once in a hundred runs."""
    score = trial(CASES[case], range(5000, 5000 + sites))
    assert min(score.held, score.depth_held) >= 0.78
    assert score.radius_m < 3.6 * score.miss_m  # a normal law gives 1.8
    assert score.empty <= 0.22
    assert min(score.grouped, score.counted) >= 0.75


@pytest.mark.slow
def test_500_spots_fit_in_300_mb(tmp_path):
    write(tmp_path / "site", simulate_site(CASES["ten-people"], 1)[0])
    script = "from lifesign.tools.cli import run; run(['survey', 'site', '--people']);"
    script += "print(open('/proc/self/status').read())"
    said = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout
    assert said.startswith("10 people placed")
    assert int(re.search(r"VmHWM:\s*(\d+) kB", said)[1]) < 300_000


def test_people_in_words_and_in_every_export(cli, tmp_path):
    spots = [*around(source="=<b>")[:4], spot(5, 30, 30), spot(6, 30, -30)]
    for record in spots[:4]:
        record["people"][0]["machine_like"] = True
    spots += [spot(7, 0, 0, (None, 20)), spot(8, 0, 0, (5, 20), latitude_deg=None, longitude_deg=None)]
    write(tmp_path / "site", spots)
    person, no_range, no_position = cli("survey", "site", "--people", "--json").rows
    assert {"spots", "latitude_deg", "longitude_deg", "depth_m", "radius_m"} <= person.keys()
    assert person["machine_like"]
    assert (no_range["spots"], no_range["radius_m"], no_position["latitude_deg"]) == ([7], None, None)

    words = cli("survey", "site", "--people", "-o", "a.html", "-o", "a.csv", "-o", "a.geojson").out
    page = (tmp_path / "a.html").read_text("utf-8")
    for phrase in ("1 person placed", "2 finds unplaced", "as steady as a machine", "Measure next", "gave no range"):
        assert phrase in words
        assert phrase in page
    assert all(mark in page for mark in ('class="area"', 'class="next"', "machine?"))
    assert not any(text in page for text in ("<b>", "http:"))

    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert tuple(rows[0])[: len(FIELDS)] == FIELDS
    assert [row["kind"] for row in rows] == ["spot"] * 8 + ["person"]
    assert rows[0]["source"] == "'=<b>"
    assert (rows[-1]["verdict"], rows[-1]["spots"], rows[-1]["machine_like"]) == ("", "1 2 3 4", "True")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [feature["id"] for feature in features] == [*range(1, 9), "person-1"]
    assert features[-1]["geometry"]["coordinates"] == [person["longitude_deg"], person["latitude_deg"]]


def test_a_released_survey(cli, tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/survey", tmp_path / "old")
    assert "Unplaced: the spot has no position" in cli("survey", "old", "--people", "-o", "a.html").out
    assert (tmp_path / "a.html").read_text("utf-8").count("<polyline") == 2


@pytest.mark.parametrize("odd", ["x", math.nan, 10**400, [[1]], 0], ids=["text", "nan", "huge", "list", "zero"])
def test_odd_values_hide_no_other_find(cli, tmp_path, odd):
    names = [*FIELDS[1:], "people", "gps_error_m", "height_m", "searched_range_m", "sensitivity", "original"]
    spots = [spot(at, 100 * at, 0) | {name: odd} for at, name in enumerate(names, 7)]
    reach = [{"range_m": odd, "faintest_db": -80}, {"range_m": 5, "faintest_db": odd}]
    spots += [spot(98, 0, 900, (5, 15), gps_error_m=odd, height_m=odd, altitude_m=odd)]
    write(tmp_path / "site", [*around(), *spots, spot(99, 0, 500, (odd, odd), sensitivity=reach)])
    done = cli("survey", "site", "--people", "--json", *(f"-oa.{ending}" for ending in ENDINGS))
    assert done.row["spots"] == [1, 2, 3, 4, 5, 6]
    cli("survey", "site", "--rejudge")


@pytest.mark.parametrize("option", ["--index=0.5", "--index=3:2", "--index=nan", "--gps-error=0", "--gps-error=1e9"])
def test_impossible_settings(cli, option):
    assert len(cli("survey", "site", "--people", option, status=2).err.splitlines()) == 1

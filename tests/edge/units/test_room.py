import json
from datetime import datetime, timezone

import numpy as np
import pytest

from lifesign.edge.sim import bodies, simulate
from lifesign.edge.tracks import Place
from lifesign.edge.units.home.settings import read_unit_file
from lifesign.edge.units.room.falls import Down, risen
from lifesign.edge.units.room.unit import _open_falls
from lifesign.edge.units.room.watching import Moment, watching
from lifesign.firmware_cfg import preset

from support import DATA, needs_data


def events_of(cli, tmp_path, source, settings=""):
    (tmp_path / "room.toml").write_text(f'{settings}[radar]\nsource = "{source}"\n')
    return cli("room", "room.toml", "--json").rows


@pytest.mark.slow
def test_the_example_sees_someone_come_fall_lie_rise_and_go(cli, tmp_path):
    (tmp_path / "room.toml").write_text(cli("room", "--example", "unit").out)
    events = cli("room", "room.toml", "--json").rows
    assert [event["event"] for event in events] == ["ready", "present", "fall", "still_down", "got_up", "absent"]
    assert len((tmp_path / "room.jsonl").read_text().splitlines()) == 6
    assert not (tmp_path / "people.db").exists()


def test_points_alone_show_a_fall_which_outlasts_its_track(cli, tmp_path):
    rng, time_s = np.random.default_rng(0), np.arange(0, 60, 0.1).repeat(12)
    time_s = time_s[(time_s < 9) | (time_s == time_s[-1])]
    y_m, z_m = np.interp(time_s, [0, 3], [6, 3]), np.interp(time_s, [3, 3.7], [0, -1.1])
    xyz_m = np.column_stack([0 * y_m, y_m, z_m]) + rng.normal(0, 0.1, (len(y_m), 3))
    xyz_m[time_s > 9] += (4, 0, 0)  # a stray, which keeps the recording going
    np.savez(tmp_path / "points.npz", time_s=time_s, xyz_m=xyz_m, velocity_mps=np.where(time_s < 3.7, -1, 0.05))
    events = events_of(cli, tmp_path, "points.npz")
    assert [event["event"] for event in events] == ["ready", "present", "fall", "still_down"]


@needs_data
def test_a_real_walker_is_present_and_never_falls(cli, tmp_path):
    events = events_of(cli, tmp_path, sorted((DATA / "points").glob("*.npz"))[0])
    assert [event["event"] for event in events] == ["ready", "present"]


def test_the_breathing_rate_of_someone_at_rest():
    *_, last = (each for each in watching(simulate("breathing", seconds=40).chunks) if isinstance(each, Moment))
    assert (len(last.people), last.breaths_per_min, last.shows_falls) == (1, pytest.approx(14, abs=1), False)


@pytest.mark.slow
def test_the_sway_of_a_whole_body_is_seldom_given_as_its_breathing(monkeypatch):
    truths, errors, breathing = [], [], bodies.breathing
    monkeypatch.setattr(
        bodies, "breathing", lambda rng, rate, *more: truths.append(rate) or breathing(rng, rate, *more)
    )
    for seed in range(200, 236):
        acts = f"walk,{('fall', 'sit_down', 'wait')[seed % 3]}" + ",wait" * 18
        story = simulate("story", preset(("tracking-aop", "gait-18xx")[seed % 2]), acts=acts, seed=seed)
        rates = [each.breaths_per_min for each in watching(story.chunks) if isinstance(each, Moment)]
        errors += [abs(rate - truths[-1]) for rate in rates if rate][-1:]
    right = sum(error < 2 for error in errors)
    print(f"of 36 people, {right} get the right rate and {len(errors) - right} a wrong one")
    assert right >= 20
    assert len(errors) - right <= 4


STORIES = {
    "unseen": ([{1: 3}, {}, {}, {}, {}], False),
    "crawls off": ([{1: 3}, {1: 5}], True),
    "is found again and walks off": ([{}, {2: 3.2}, {2: 5.5}, {}, {}, {}], True),
    "someone passes": ([{}, {2: 6}, {2: 5}, {}, {}, {}], False),
    "a helper goes": ([{}, {2: 3.5}, {2: 5.5, 3: 3}, {3: 3}, {}, {}, {}], False),
    "a helper takes the track away": ([{1: 3, 2: 4}, {1: 3.4}, {1: 5.5}, {}, {3: 3}, {}, {}, {}], False),
    "a helper leads them away": ([{1: 3, 2: 4}, {1: 3.4}, {1: 5.5}, {}, {}, {}], True),
}


def is_over(steps, seen_down, z_m=None):
    """Each step lasts 4 s, and gives each track's distance ahead. Track 1 fell at 3 m."""
    downs = [Down((0.0, 3.0), track=1, is_own_track=True)]
    people = [{track: Place(track, 0, 0, y_m, z_m, 0, 0) for track, y_m in step.items()} for step in steps]
    return any(list(risen(downs, each, seen_down, 4)) for each in people)


@pytest.mark.parametrize(("steps", "ends"), STORIES.values(), ids=STORIES)
def test_a_fall_is_over_only_when_its_place_is_left_empty(steps, ends):
    assert is_over(steps, {1}) == ends


def test_rising_on_the_spot_takes_a_height_that_is_surely_their_own():
    assert is_over([{1: 3}], set(), z_m=0)
    assert not is_over([{1: 3}], set())
    assert not is_over([{1: 3, 2: 3.6}, {1: 3.3}], set(), z_m=0)


def test_a_fall_outlasts_a_restart(tmp_path):
    (tmp_path / "room.toml").write_text('[radar]\nsource = "sim://empty"\n')
    unit, now = read_unit_file(tmp_path / "room.toml", "room"), {"time": datetime.now(timezone.utc).isoformat()}
    lines = [json.dumps(now | each) for each in ({"event": "fall", "x_m": 1, "y_m": 3}, {"event": "got_up", "down": 0})]
    for count, places_m in ((1, [(1, 3)]), (2, [])):
        unit.log.write_text("\n".join(lines[:count]))
        assert [down.place_m for down in _open_falls(unit)] == places_m

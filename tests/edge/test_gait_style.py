from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait import analyse
from lifesign.edge.gait.stride import stride_shape
from lifesign.edge.gait.walk import find_walk
from lifesign.edge.models import shipped
from lifesign.edge.sim import people, radars, simulate
from lifesign.edge.sim.indoors import acts
from lifesign.edge.sim.indoors.strides import limping, longest_pass
from lifesign.tools.learning.gait_style.plain import RADARS, plainly_seen
from lifesign.tools.learning.shared.simulated import light_radar

from support import DATA, needs_data

LIGHT = light_radar("gait").cfg


@pytest.mark.parametrize("style", people.STYLES)
def test_the_shipped_style_model_says_if_it_knows_only_the_simulator(style):
    result = analyse(simulate("walk", LIGHT, style=style, person=4).chunks)
    assert result.style == style
    assert ("simulated" in (result.style_note or "")) == bool(shipped("gait-style").card.get("simulated_only"))


@pytest.mark.parametrize("speed_mps", [0.6, 1.0, 1.4])
@pytest.mark.slow
def test_the_style_does_not_follow_from_the_speed(speed_mps):
    walks = [(person, style) for person in range(21, 25) for style in people.STYLES]
    scenes = (simulate("walk", LIGHT, style=style, person=person, speed_mps=speed_mps) for person, style in walks)
    is_right = [analyse(scene.chunks).style == scene.truth["style"] for scene in scenes]
    assert np.mean(is_right) >= 0.85  # measured 0.99 over 30 people; by speed alone, 0.2


def test_feet_that_outrun_the_radar_give_a_speed_and_no_style(cli):
    row = cli("gait", "sim://walk?speed_mps=2.2", "--json").row
    assert (row["style"], row["speed_mps"]) == (None, pytest.approx(2.2, rel=0.05))
    assert "too fast for this radar" in row["style_note"]


def test_the_joints_show_a_walkers_speed_and_step_rate():
    walker = people.Walker.numbered(5)
    shown = longest_pass(acts.walking(walker, "normal", 5))
    assert (shown.speed_mps, shown.steps_per_s) == pytest.approx((walker.speed_mps, walker.steps_per_s), rel=0.01)
    assert shown.way == pytest.approx(1j, abs=0.01)
    assert longest_pass(acts.walking(walker, "normal", 0.5)) is None


def test_a_limp_that_surges_once_a_stride_keeps_its_step_rate_and_speed():
    rng, ratios, strongest = np.random.default_rng(0), [], []
    for person in range(20):
        walker = people.Walker.numbered(person)
        figure = limping(rng, acts.walking(walker, "normal", 5), walker.steps_per_s, lame_legs=1)
        result = analyse(plainly_seen(rng, figure, 1j, RADARS[person % len(RADARS)]))
        ratios.append((result.speed_mps / walker.speed_mps, result.steps_per_s / walker.steps_per_s))
        strongest.append(result.evidence[1].strongest_hz / walker.steps_per_s)
    assert np.mean(np.less(strongest, 0.6)) > 0.5  # or these walks would test nothing
    assert (np.mean(np.abs(np.subtract(ratios, 1)) < 0.03, 0) >= 0.8).all()


def test_a_cane_is_not_counted_as_a_step():
    scenes = [simulate("walk", LIGHT, style="cane_out_of_step", person=person) for person in range(1, 9)]
    ratios = [analyse(scene.chunks).steps_per_s / scene.truth["steps_per_s"] for scene in scenes]
    assert np.mean(np.abs(np.subtract(ratios, 1)) < 0.03) >= 0.85


@pytest.mark.parametrize("style", ["normal", "one_limp"])
def test_a_long_walk_whose_pace_drifts_keeps_its_style(style):
    walker = replace(people.Walker.numbered(3), speed_mps=0.7)
    steady = people.walk(walker, style, 19, 2)

    def drifting(t):
        return steady(t + 0.4 * np.sin(t / 4))

    assert analyse(radars.cw(np.random.default_rng(0), 24e9, [drifting], 25, noise=0.03)).style == style


def seen_at_24_ghz(style):
    walker = replace(people.Walker.numbered(3), speed_mps=1.2)
    body = people.walk(walker, style, 7.5, 1.5)
    return whole_spectrogram(radars.cw(np.random.default_rng(0), 24e9, [body], walker.seconds_for(6) + 0.6))


def wrapped(spectrogram, top_mps=3.2):
    """As a radar with this top speed would show it."""
    first, last = np.searchsorted(spectrogram.velocity_mps, [-top_mps, top_mps])
    power = np.zeros_like(spectrogram.power_db[first:last])
    np.add.at(power, (np.arange(len(spectrogram.power_db)) - first) % len(power), 10 ** (spectrogram.power_db / 10))
    return replace(spectrogram, power_db=10 * np.log10(power), velocity_mps=spectrogram.velocity_mps[first:last])


def slower(spectrogram):
    return replace(spectrogram, column_s=spectrogram.column_s / 0.7, velocity_mps=spectrogram.velocity_mps * 0.7)


def a_step_later(spectrogram):
    return spectrogram.between(1.3, spectrogram.duration_s)


@pytest.mark.parametrize("change", [wrapped, slower, a_step_later])
def test_a_strides_shape_changes_with_the_style_and_little_else(change):
    limp, normal = seen_at_24_ghz("one_limp"), seen_at_24_ghz("normal")
    shape, changed, other = (stride_shape(find_walk(each)) for each in (limp, change(limp), normal))
    assert np.linalg.norm(changed - shape) < 0.2 * np.linalg.norm(other - shape)


@needs_data
@pytest.mark.slow
def test_style_on_real_walks(cli):
    figures = cli("evaluate", "gait-style", DATA / "gait-style/index.csv", "--json").row
    assert figures["random_split_accuracy"] >= 0.8  # measured 0.87; chance is 0.2
    assert figures["unseen_person_accuracy"] >= 0.7  # measured 0.75


@needs_data
def test_the_shipped_model_gives_real_walks_the_right_style_or_none(cli):
    right = {"normal": {"normal"}, "limp": {"one_limp", "two_limps"}}
    for label, styles in right.items():
        rows = cli("gait", *sorted((DATA / "gait-style").glob(f"*_{label}_*.npz"))[::2], "--json").rows
        assert len(rows) > 25
        assert np.mean([row["style"] in {*styles, None} for row in rows]) > 0.9
        assert all(row["speed_mps"] and (row["style"] or row["style_note"]) for row in rows)


@needs_data
@pytest.mark.slow
def test_real_healthy_walks_are_not_called_lame(cli):
    files = [*(DATA / "gait-style").glob("*_normal_*.npz"), *(DATA / "everyday").glob("*_walk_*.npz")]
    styles = [row["style"] for row in cli("gait", *files, "--json").rows]
    assert set(styles) <= {"normal", None}
    assert styles.count("normal") > 0.1 * len(files)  # measured 0.25; most hide their feet


@needs_data
def test_real_limps_are_counted_by_the_step(cli):
    """In each stride, this person's pictures show a large surge and a small one, about 0.8 s apart."""
    rates = [row["steps_per_s"] for row in cli("gait", *(DATA / "gait-style").glob("s30_limp_*.npz"), "--json").rows]
    assert np.mean([1.0 < rate < 1.45 for rate in rates]) > 0.8


@needs_data
@pytest.mark.slow
def test_healthy_motion_capture_is_normal_and_measured_within_3_percent(cli, tmp_path):
    """The shipped model learnt from these people, but from no plain scene."""
    files = sorted((DATA / "motion").glob("cmu_[01][2678]_0[1-5].npz"))
    (tmp_path / "index.csv").write_text("\n".join(["file,label,person", *(f"{file},walk,a" for file in files)]))
    figures = cli("evaluate", "gait-style", "index.csv", "--json").row
    healthy, measures = figures["styles"]["plain, normal"], figures["measures"]["plain, normal"]
    assert healthy["normal"] + healthy.get("no style", 0) == healthy["walks"] > 50
    assert healthy["normal"] > 0.9 * healthy["walks"]
    assert min(measures["speed_within_3%"], measures["step_rate_within_3%"]) > 0.85


def captures_index(folder, count):
    for person in range(count):
        np.savez(
            folder / f"{person}.npz", joints_m=acts.walking(people.Walker.numbered(person), "normal", 4), rate_hz=120
        )
    (folder / "index.csv").write_text("\n".join(["file,label,person", *(f"{n}.npz,walk,{n}" for n in range(count))]))
    return "index.csv"


@pytest.mark.slow
def test_a_network_learns_limps_from_healthy_captures(cli, tmp_path):
    pytest.importorskip("sklearn")
    index = captures_index(tmp_path, 4)
    cli("train", "gait-style", index, "--method", "network", "--folds", 2, "--epochs", 100, "-o", "own.npz")
    figures = cli("evaluate", "gait-style", index, "--model", "own.npz", "--json").row
    assert figures["styles"]["plain, normal"]["normal"] >= 15  # of 20
    assert figures["accuracy"] > 0.6


def test_captures_that_cannot_be_used_are_refused(cli, tmp_path):
    index = captures_index(tmp_path, 2)
    assert "--method network" in cli("train", "gait-style", index, "-o", "own.npz", status=2).err
    np.savez(tmp_path / "0.npz", joints_m=np.zeros((99, 5, 3)), rate_hz=60)
    assert "(frames, 17, 3)" in cli("evaluate", "gait-style", index, status=2).err

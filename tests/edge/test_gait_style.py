from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait import analyse
from lifesign.edge.gait.stride import stride_shape
from lifesign.edge.gait.walk import find_walk
from lifesign.edge.models import shipped
from lifesign.edge.sim import people, radars, simulate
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
    assert np.mean(is_right) >= 0.85  # measured 0.98 over 12 other people; by speed alone, 0.2


def test_feet_that_outrun_the_radar_give_a_speed_and_no_style(cli):
    row = cli("gait", "sim://walk?speed_mps=2.2", "--json").row
    assert (row["style"], row["speed_mps"]) == (None, pytest.approx(2.2, rel=0.05))
    assert "too fast for this radar" in row["style_note"]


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

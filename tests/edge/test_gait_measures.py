"""Li's eleven gait features, on a spectrogram drawn from known curves."""

import numpy as np
import pytest

from lifesign.edge.gait.measures import measure
from lifesign.edge.gait.walk import find_walk
from lifesign.edge.signals import Spectrogram

COLUMN_S = 0.01
STEPS, STEPS_PER_S = 15, 1.25
WALK_S = STEPS / STEPS_PER_S
TROUGH_MPS, PEAKS_MPS = 1.0, (1.4, 1.6, 1.8)  # so the steps' mean speeds are 1.2, 1.3 and 1.4
SLOWEST_LIMB_MPS = 0.3


def drawn_walk(rising=0.5, limbs_mps=3.0, pause_s=0.0, span_mps=4.0, sign=1):
    """The trunk is a thin line at 0 dB, and the limbs a band at -25 dB whose top swings about `limbs_mps`.

    In each step the trunk goes from the trough to the next of the peaks, in the share `rising` of its time, and back.
    """
    step, phase = np.divmod(np.arange(round(WALK_S / COLUMN_S)) * COLUMN_S * STEPS_PER_S, 1)
    height = (1 - np.cos(np.interp(phase, [0, rising, 1], [0, np.pi, 2 * np.pi]))) / 2
    peak_mps = np.take(PEAKS_MPS, step.astype(int), mode="wrap")
    trunk_mps = TROUGH_MPS + (peak_mps - TROUGH_MPS) * height
    fastest_mps = limbs_mps - 0.4 * np.cos(2 * np.pi * phase)

    velocity_mps = np.arange(-span_mps, span_mps + 0.01, 0.02)
    speed_mps = sign * velocity_mps[:, None]
    trunk = np.exp(-0.5 * ((speed_mps - trunk_mps) / 0.04) ** 2)
    limbs = 10**-2.5 * ((speed_mps > SLOWEST_LIMB_MPS) & (speed_mps < fastest_mps))
    power = np.pad(trunk + limbs, ((0, 0), (0, round(pause_s / COLUMN_S))))
    return Spectrogram(10 * np.log10(power + 1e-6), velocity_mps, COLUMN_S)


def features_of(**settings):
    spectrogram = drawn_walk(**settings)
    return measure(spectrogram, find_walk(spectrogram))


@pytest.mark.parametrize("sign", [1, -1], ids=["away", "towards"])
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("speed_mps", 1.3),
        ("max_speed_mps", 1.8),
        ("min_speed_mps", 1.0),
        ("steps_per_s", STEPS_PER_S),
        ("step_length_m", 1.3 / STEPS_PER_S),
        ("max_step_length_m", 1.4 / STEPS_PER_S),
        ("min_step_length_m", 1.2 / STEPS_PER_S),
    ],
)
def test_speeds_and_step_lengths(name, truth, sign):
    assert getattr(features_of(sign=sign), name) == pytest.approx(truth, rel=0.02)


def test_the_half_swing_is_the_mean_rise_from_trough_to_peak():
    # The trunk's speed is smoothed over 0.1 s, which takes 3% off.
    assert features_of().half_swing_mps == pytest.approx(np.mean(PEAKS_MPS) - TROUGH_MPS, rel=0.06)


@pytest.mark.parametrize("rising", [0.4, 0.5, 0.6])
def test_the_swing_ratio_is_the_time_rising_over_the_time_falling(rising):
    # The smoothing also draws the ratio towards 1: measured 0.76 for 0.67, and 1.33 for 1.5.
    assert features_of(rising=rising).swing_ratio == pytest.approx(rising / (1 - rising), rel=0.2)


@pytest.mark.parametrize("span_mps", [4, 6])
@pytest.mark.parametrize("limbs_mps", [2.5, 3.3])
def test_the_stable_fill_is_the_bands_share_of_8_mps_on_any_radar(limbs_mps, span_mps):
    features = features_of(limbs_mps=limbs_mps, span_mps=span_mps)
    assert features.stable_fill == pytest.approx((limbs_mps - SLOWEST_LIMB_MPS) / 8, rel=0.02)


@pytest.mark.parametrize("pause_s", [0, 6])
def test_a_pause_counts_in_the_whole_fill_only(pause_s):
    features = features_of(limbs_mps=3, pause_s=pause_s)
    band = (3 - SLOWEST_LIMB_MPS) / 8
    assert features.stable_fill == pytest.approx(band, rel=0.02)
    assert features.whole_fill == pytest.approx(band * WALK_S / (WALK_S + pause_s), rel=0.02)

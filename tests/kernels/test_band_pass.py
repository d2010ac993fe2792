import numpy as np
import pytest
from scipy import signal

from lifesign.edge.dsp import filters
from lifesign.kernels import BandPass
from lifesign.kernels.band_pass import FILTER_SQNR_BUDGET_DB

from support import sqnr_db

DESIGNS = {
    "breathing at 10 Hz": filters.breathing(10),
    "breathing at 400 Hz": filters.breathing(400),
    "heartbeat": filters.heartbeat(20),
    "heart sounds": filters.heart_sounds(200),
    "heart sounds at 1 kHz": filters.heart_sounds(1000),
    "moving targets": filters.moving_targets(1000),
}


def noise(limit, shape=(6000, 3)):
    return np.random.default_rng(0).integers(-limit, limit, shape, dtype=np.int32)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("limit", [2**24, 2**27])
def test_against_scipy(name, limit):
    samples = noise(limit)
    reference = signal.sosfilt(DESIGNS[name], samples, axis=0)
    assert sqnr_db(BandPass(DESIGNS[name], 3)(samples), reference) > FILTER_SQNR_BUDGET_DB


@pytest.mark.parametrize("channels", [1, 33, 64])
def test_any_split_gives_the_same_output(channels):
    samples, plan = noise(32768, (500, channels)), BandPass(DESIGNS["heart sounds"], channels)
    whole = plan(samples)
    plan.reset()
    assert np.array_equal(np.concatenate([plan(part) for part in np.split(samples, [0, 1, 2, 65, 65, 401])]), whole)


def test_heart_sound_band_has_60_db_outside_and_passes_inside():
    tones_hz = np.array([0.25, 1.2, 5, 10, 16, 40, 80, 88, 99])
    samples = (2**24 * np.sin(2 * np.pi * np.arange(8000)[:, None] / 200 * tones_hz)).astype(np.int32)
    out = BandPass(DESIGNS["heart sounds"], len(tones_hz))(samples)[4000:]
    gain_db = 20 * np.log10(np.maximum(out.std(0), 1e-3) / samples.std(0))
    inside = (tones_hz >= 16) & (tones_hz <= 80)
    assert (np.abs(gain_db[inside]) < 0.6).all()
    assert (gain_db[~inside] < -60).all()


@pytest.mark.parametrize("name", ["breathing at 10 Hz", "heart sounds", "moving targets"])
def test_recovers_from_saturation_and_blocks_a_constant(name):
    extremes = np.where(noise(9, (300, 1)) < 0, -(2**31), 2**31 - 1)
    out = BandPass(DESIGNS[name], 1)(np.r_[extremes, np.full((20000, 1), -32768)].astype(np.int32))
    assert np.abs(out[-1000:]).max() < 256  # 138 dB below full scale


def in_plain_integers(coefficients, samples):
    for b0, b1, b2, a1, a2 in coefficients.tolist():
        x1 = x2 = y1 = y2 = rest = 0
        given, samples = samples, []
        for x in given:
            whole, rest = divmod(rest + b0 * x + b1 * x1 + b2 * x2 + a1 * y1 + a2 * y2, 2**29)
            x1, x2, y1, y2 = x, x1, min(max(whole, -(2**31)), 2**31 - 1), y1
            samples.append(y1)
    return samples


@pytest.mark.parametrize("channels", [1, 37])
@pytest.mark.parametrize("name", ["breathing at 10 Hz", "heart sounds", "moving targets"])
def test_every_bit_with_and_without_saturation(name, channels):
    swings = np.sign(np.sin(np.outer(np.arange(150), np.geomspace(0.2, 3, channels)))) * (2**31 - 1)
    samples, plan = np.r_[swings, noise(2**20, (50, channels))].astype(np.int32), BandPass(DESIGNS[name], channels)
    expected = [in_plain_integers(plan._coefficients, channel) for channel in samples.T.tolist()]
    assert plan(samples).T.tolist() == expected
    assert channels == 1 or np.max(expected) == 2**31 - 1


def test_zeros_and_a_few_counts():
    plan = BandPass(DESIGNS["breathing at 10 Hz"], 3)
    assert not plan(np.zeros((100, 3), np.int32)).any()
    samples = noise(4)
    assert np.abs(plan(samples) - signal.sosfilt(DESIGNS["breathing at 10 Hz"], samples, axis=0)).max() < 16


def test_refusals():
    for sos in ([[1, 0, 0, 1, -2, 1]], [[9, 0, 0, 1, 0, 0]], [[1, 0, 0, 2, 0, 0]], np.zeros((0, 6))):
        with pytest.raises(ValueError, match=r"sos must|the filter"):
            BandPass(sos, 1)
    with pytest.raises(TypeError, match="int32"):
        BandPass(DESIGNS["heartbeat"], 1)(np.zeros((5, 1)))

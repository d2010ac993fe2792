import numpy as np
import pytest

from lifesign.kernels import BeamSum, DopplerFFT, DopplerFrame, RangeFFT
from lifesign.kernels.beam_sum import BEAM_SQNR_BUDGET_DB
from lifesign.kernels.doppler_frame import COLUMN_ERROR_BUDGET
from lifesign.kernels.fft import sqnr_budget_db

from support import as_pairs, sqnr_db

SHAPES = [(1, 2, 1, 16), (3, 5, 3, 40), (2, 32, 4, 64), (1, 100, 2, 128)]


def frames(shape, level):
    rng = np.random.default_rng(1)
    if level == "all -32768":
        return np.full((*shape, 2), -32768, np.int16)
    limit = {"full scale": 32768, "a few counts": 3}[level]
    return rng.integers(-limit, limit, (*shape, 2), dtype=np.int16)


def mover(range_bin, doppler_bin, amplitude=1000, loops=32, antennas=2, samples=64):
    turns = doppler_bin * np.arange(loops)[:, None, None] / loops + range_bin * np.arange(samples) / samples
    return amplitude * np.exp(2j * np.pi * turns) * np.ones((antennas, 1))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("level", "remove_clutter"),
    [("full scale", True), ("a few counts", True), ("full scale", False), ("all -32768", False)],
)
def test_doppler_fft_against_float(shape, level, remove_clutter):
    _, loops, antennas, samples = shape
    ranges = RangeFFT(samples)(frames(shape, level))
    bins, window = ranges.shape[-1] - 3, np.hamming(loops)
    plan = DopplerFFT(loops, antennas, bins, window, remove_clutter=remove_clutter)
    slow = np.moveaxis(ranges.to_complex()[..., :bins], 1, -1)
    reference = np.fft.fft((slow - remove_clutter * slow.mean(-1, keepdims=True)) * window, plan.size)
    assert sqnr_db(plan(ranges).to_complex(), reference) > sqnr_budget_db(plan.size)


def test_a_mover_shows_60_db_under_a_wall():
    adc = as_pairs(mover(20, 0, 20000) + mover(20, 5, 20))
    power = np.abs(DopplerFFT(32, 2, 64)(RangeFFT(64)(adc)).to_complex()[0]) ** 2
    assert np.unravel_index(power.argmax(), power.shape) == (20, 5)
    assert power[20, 0] < power.max() / 1000


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("level", ["full scale", "a few counts", "all -32768"])
def test_doppler_frame_is_equations_6_and_7(shape, level):
    _, loops, antennas, samples = shape
    ranges = RangeFFT(samples)(frames(shape, level))
    cube = DopplerFFT(loops, antennas, ranges.shape[-1], remove_clutter=False)(ranges)
    columns = DopplerFrame(half_width=2, max_step=4096)(cube)
    power = (np.abs(np.fft.fft(cube.to_complex(), axis=1)) ** 2).sum(1) / antennas
    for frame, best, column in zip(power, columns.range_bins, columns.to_power(), strict=True):
        assert frame[best].sum() == pytest.approx(frame.sum(1).max(), rel=1e-4)
        assert np.abs(column - frame[max(0, best - 2) : best + 3].sum(0)).max() <= COLUMN_ERROR_BUDGET * frame.max()


def test_the_track_holds_against_a_flash_and_yields_to_a_stronger_target():
    scenes = [mover(10, 3), mover(11, 3) + mover(40, 7, 1500), mover(12, 3), mover(13, 3) + mover(40, 7, 5000)]
    ranges, doppler, follow = RangeFFT(64), DopplerFFT(32, 2, 64), DopplerFrame()
    assert [follow(doppler(ranges(as_pairs(scene)))).range_bins for scene in scenes] == [10, 11, 12, 40]
    follow.reset()
    assert follow(doppler(ranges(as_pairs(np.array(scenes))))).range_bins.tolist() == [10, 11, 12, 40]
    assert DopplerFrame(first_bin=20)(doppler(ranges(as_pairs(mover(10, 3) + mover(30, 3, 50))))).range_bins == 30


@pytest.mark.parametrize("shape", [*SHAPES, (40, 1, 4, 16)])
@pytest.mark.parametrize("level", ["full scale", "a few counts", "all -32768"])
def test_beam_sum_against_float(shape, level):
    _, loops, antennas, samples = shape
    ranges = RangeFFT(samples)(frames(shape, level))
    weights = 3 * np.exp(1j * np.random.default_rng(2).random((antennas, ranges.shape[-1] - 1)))
    reference = (ranges.to_complex()[..., :-1].mean(1) * weights).sum(1)
    assert sqnr_db(BeamSum(loops, weights)(ranges).to_complex(), reference) > BEAM_SQNR_BUDGET_DB


def test_zeros_stay_zeros():
    ranges = RangeFFT(32)(np.zeros((8, 2, 32, 2), np.int16))
    cube = DopplerFFT(8, 2, 32)(ranges)
    assert not cube.to_complex().any()
    assert not DopplerFrame()(cube).to_power().any()
    assert not BeamSum(8, np.ones((2, 32)))(ranges).to_complex().any()


def test_mismatched_input_is_refused():
    ranges = RangeFFT(32)(np.zeros((8, 2, 32, 2), np.int16))
    cube = DopplerFFT(8, 2, 32)(ranges)
    for plan, given in [
        (DopplerFFT(8, 4, 32), ranges),
        (DopplerFFT(8, 2, 33), ranges),
        (DopplerFFT(2, 32, 16), cube),
        (DopplerFFT(8, 2, 32), ranges.to_complex()),
        (BeamSum(4, np.ones((2, 32))), ranges),
        (DopplerFrame(), ranges),
        (DopplerFrame(first_bin=32), cube),
    ]:
        with pytest.raises((TypeError, ValueError), match="must"):
            plan(given)

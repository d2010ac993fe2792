import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifesign.kernels import FifoOrder, WireToDoppler, WireToEcho, WireToPoints, WordOrder
from lifesign.kernels.wire_to_doppler import COLUMN_SQNR_BUDGET_DB
from lifesign.kernels.wire_to_echo import ECHO_SQNR_BUDGET_DB
from lifesign.kernels.wire_to_points import cell_sqnr_budget_db

from support import sqnr_db

shapes = st.tuples(st.integers(4, 70), st.integers(1, 3), st.integers(8, 150).map(lambda half: 2 * half))


def scene(rng, loops, antennas, samples, level=300):
    """int16 (frames, loops, antennas, samples, 2) within 12 bits, with Q at zero."""
    _, loop, antenna, sample = np.ogrid[:2, :loops, :antennas, :samples]
    mover = level * np.cos(2 * np.pi * rng.uniform(0.15, 0.35) * sample + rng.uniform(1, 5) * loop + antenna)
    values = 1000 * np.cos(0.4 * sample) + mover + rng.normal(0, 2, (2, loops, antennas, samples))
    return np.stack([values.round(), 0 * values], -1).astype(np.int16)


def from_the_fifo(adc):
    """By way of a string of bits, as the data sheet draws it."""
    counts = adc[..., 0].swapaxes(-1, -2).astype(int) + 2048
    bits = counts[..., None] >> np.arange(11, -1, -1) & 1
    return np.packbits(bits.reshape(*adc.shape[:-3], -1), -1)


def cells_of(adc, window, loop_window, size):
    """(frames, antennas, range bins, Doppler bins)"""
    moving = adc[..., 0] - adc[..., 0].mean(1, keepdims=True)
    ranges = np.fft.rfft(moving * window, 1 << (len(window) - 1).bit_length())[..., :-1]
    return np.fft.fft(np.moveaxis(ranges, 1, -1) * loop_window, size)


def test_three_bytes_hold_two_samples():
    data = np.frombuffer(bytes.fromhex("001800 fff000 7ff123") + bytes(15), np.uint8)
    assert (FifoOrder(16, 1).unpack(data)[0, :6, 0] + 2048).tolist() == [0x001, 0x800, 0xFFF, 0, 0x7FF, 0x123]


@settings(max_examples=25)
@given(shapes, st.integers(0, 999))
def test_real_samples_keep_their_budgets(shape, seed):
    rng, (loops, antennas, samples) = np.random.default_rng(seed), shape
    adc, windows = scene(rng, *shape, 10 ** rng.uniform(1.3, 3)), (np.hanning(samples), np.hanning(loops + 2)[1:-1])
    plan = WireToPoints(*shape, *windows, real=True)
    cells = cells_of(adc, *windows, plan.size)
    assert sqnr_db(plan(adc).cells(np.arange(plan.bins)), cells) > cell_sqnr_budget_db(2 * plan.bins)

    columns, power = WireToDoppler(*shape, *windows, half_width=2, real=True)(adc[0]), (np.abs(cells[0]) ** 2).sum(0)
    found = int(columns.range_bins)
    assert power[found].sum() > 0.98 * power.sum(1).max()
    assert sqnr_db(columns.to_power(), power[max(0, found - 2) : found + 3].sum(0)) > COLUMN_SQNR_BUDGET_DB

    weights, chirps = np.exp(2j * np.pi * rng.random((antennas, plan.bins))), adc[..., 0].mean(1)
    ranges = np.fft.rfft((chirps - chirps.mean(-1, keepdims=True)) * windows[0], 2 * plan.bins)[..., :-1]
    echo = WireToEcho(loops, samples, weights, windows[0], real=True)(adc)
    assert sqnr_db(echo.to_complex(), (ranges * weights).sum(1)) > ECHO_SQNR_BUDGET_DB


@settings(max_examples=25)
@given(shapes, st.booleans())
def test_packed_bytes_and_real_words_give_the_bits_of_their_samples(shape, real):
    loops, antennas, samples = shape
    adc = scene(np.random.default_rng(0), *shape)
    adc[0, 0, 0, :2, 0] = -2048, 2047
    words = adc[..., 0].reshape(2, loops, -1), WordOrder(samples, range(antennas), real=True)
    for wire, order in ((from_the_fifo(adc), FifoOrder(samples, antennas)), words):
        assert np.array_equal(order.unpack(wire), adc)
        columns = [WireToDoppler(*shape, real=real)(*each).to_power() for each in ((wire, order), (adc,))]
        assert np.array_equal(*columns)
        echo, points = WireToEcho(loops, samples, np.ones((antennas, 8)), real=real), WireToPoints(*shape, real=real)
        assert np.array_equal(echo(wire, order).to_complex(), echo(adc).to_complex())
        assert np.array_equal(points(wire, order).fields, points(adc).fields)


@pytest.mark.parametrize("samples", [64, 75, 100])
def test_a_targets_image_gives_no_point(samples):
    loop, antenna, sample = np.ogrid[:64, :3, :samples]
    size = 1 << (samples - 1).bit_length()
    for range_bin in (3, 4, 5, 7, size // 2 - 5):
        values = 1500 * np.cos(2 * np.pi * (range_bin * sample / size + loop / 8) + antenna)
        values += np.random.default_rng(0).normal(0, 2, values.shape)
        adc = np.stack([values.round(), 0 * values], -1).astype(np.int16)
        points = WireToPoints(64, 3, samples, np.hanning(samples), np.hanning(64), real=True)(adc)
        assert points.to_float()[: points.counts, :2].round().tolist() == [[range_bin, 8]]


@pytest.mark.parametrize("shape", [(8, 1, 16), (33, 3, 128), (4, 2, 1024)])
@pytest.mark.parametrize("turn", [0, 1 / 8, 1 / 4, 0.3, 1 / 2])
def test_nothing_overflows(shape, turn):
    loop, _, sample = np.indices(shape)
    square = np.where(np.cos(2 * np.pi * turn * sample + np.pi * loop + 0.4) > 0, 32767, -32768)
    adc = np.stack([square, 0 * square], -1).astype(np.int16)[None]
    plan = WireToPoints(*shape, real=True)
    reference = cells_of(adc, np.ones(shape[2]), 1, plan.size)
    full_scale = 32768 * shape[0] * shape[2]
    assert np.abs(plan(adc).cells(np.arange(plan.bins)) - reference).max() < 0.002 * full_scale
    echo = WireToEcho(1, shape[2], np.ones((shape[1], plan.bins)), real=True)(adc[:, :1]).to_complex()
    assert np.abs(echo - np.fft.rfft(square[0] - square[0].mean())[:, :-1].sum(0)).max() < 1e-4 * full_scale


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: FifoOrder(17, 3), "even"),
        (lambda: WireToDoppler(8, 2, 64, bins=33, real=True), "bins"),
        (lambda: WireToEcho(8, 64, np.ones((2, 33)), real=True), "bins"),
        (lambda: WireToDoppler(8, 2, 64)(np.zeros((8, 128), np.uint8), FifoOrder(64, 2)), "shape"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(call, said):
    with pytest.raises(ValueError, match=said):
        call()

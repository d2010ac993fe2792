import numpy as np
import pytest
from scipy import optimize, special

from lifesign.kernels import WireToPoints, WordOrder
from lifesign.kernels.wire_to_points import (
    BIN_ERROR_BUDGET,
    SINE_ERROR_BUDGET,
    STRENGTH_ERROR_BUDGET_DB,
    cell_sqnr_budget_db,
)

from support import as_complex, as_pairs, sqnr_db

LINE = np.outer(np.arange(4), [-1, 0])
RAISED = np.concatenate([LINE + place for place in ([0, 0], [-4, 0], [-2, 1])])
CORNER = np.concatenate([np.add([[0, 0], [0, -1], [-1, -1], [-1, 0]], place) for place in ([0, 0], [-2, 0], [-2, -2])])
SAMPLES = 128


def hann(count):
    return np.hanning(count + 2)[1:-1]


def plan_for(loops, places=LINE, samples=SAMPLES, **settings):
    settings = {"transmitters": max(1, len(places) // 4)} | settings
    return WireToPoints(loops, len(places), samples, np.hanning(samples), hann(loops), places=places, **settings)


def frame(rng, loops, targets, places=LINE, noise=8.0, samples=SAMPLES):
    """A target is its amplitude, range bin, turns in the frame, and sines to the right and up."""
    turns = max(1, len(places) // 4)
    time = (np.arange(loops)[:, None] + np.arange(len(places)) // 4 / turns) / loops
    iq = noise * as_complex(rng.standard_normal((loops, len(places), samples, 2)))
    for amplitude, range_bin, doppler, *sines in targets:
        slow = np.exp(2j * np.pi * (doppler * time + rng.random()) - 1j * np.pi * places @ sines)
        iq += amplitude * slow[..., None] * np.exp(2j * np.pi * range_bin * np.arange(samples) / samples)
    return as_pairs(iq)


def found(plan, adc):
    points = plan(adc)
    rows = points.to_float()[: points.counts]
    return rows[rows[:, 0].argsort()]


def float_cells(adc, size):
    chirps = as_complex(adc.astype(float))
    ranges = np.fft.fft((chirps - chirps.mean(0)) * np.hanning(adc.shape[2]), 1 << (adc.shape[2] - 1).bit_length())
    return np.fft.fft(ranges.transpose(1, 2, 0) * hann(len(adc)), size)


def float_point(cells, places, range_bin, row):
    """The fields of the peak in this cell, with the direction found by a solver."""

    def summit(before, peak, after):
        return (after - before) / (2 * (2 * peak - before - after))

    antennas, _, size = cells.shape
    levels = np.log2((np.abs(cells) ** 2).sum(0))
    vector = cells[:, range_bin, row] * np.exp(-2j * np.pi * row / size * (np.arange(antennas) // 4) / (antennas // 4))
    sines = np.linspace(-1, 1, 41)
    grid = np.array([(x, z) for x in sines for z in (sines if places[:, 1].any() else [0])])

    def loss(sines):
        return -np.abs(np.exp(1j * np.pi * sines @ places.T) @ vector) / np.abs(vector).sum()

    direction = optimize.minimize(loss, grid[loss(grid).argmin()]).x
    start = np.clip(range_bin - 32, 0, SAMPLES - 65)
    quartile = np.median(np.sort(levels[start : start + 65])[:, size // 4])
    gains = 1 - np.abs(np.fft.fft(hann(size))) ** 2 / (size * (hann(size) ** 2).sum())
    usual = optimize.brentq(lambda power: special.gammainc(antennas, power / gains).mean() - 0.25, 0.01, 100)
    return [
        range_bin + summit(*levels[range_bin - 1 : range_bin + 2, row]),
        row + summit(*levels[range_bin, [row - 1, row, row + 1]]),
        *direction,
        levels[range_bin, row] - quartile - np.log2(antennas / usual),
    ]


@pytest.mark.parametrize("places", [LINE, RAISED, CORNER], ids=["line", "raised", "corner"])
def test_points_keep_their_budget_and_lie_where_the_targets_are(places):
    rng, plan, errors = np.random.default_rng(1), plan_for(32, places), []
    for _ in range(8):
        dopplers = rng.choice([-1, 1], 3) * rng.uniform(3, 14, 3)
        sines = rng.uniform(-0.65, 0.65, (3, 2)) * [1, places[:, 1].any()]
        targets = np.column_stack([[300, 30, 4], rng.uniform([20, 50, 90], [29, 59, 99]), dopplers, sines])
        adc = frame(rng, 32, [*targets, (9000, 70.3, 0, 0, 0)], places)
        cells, rows = float_cells(adc, 32), found(plan, adc)
        assert sqnr_db(plan(adc).cells(np.arange(SAMPLES)), cells) > cell_sqnr_budget_db(SAMPLES)
        assert (np.abs(rows[:, :4] - targets[:, 1:]) < [0.1, 0.1, 0.04, 0.06]).all()
        errors += [row - float_point(cells, places, round(row[0]), round(row[1])) for row in rows]
    budget = [*[BIN_ERROR_BUDGET] * 2, *[SINE_ERROR_BUDGET] * 2, STRENGTH_ERROR_BUDGET_DB / 3.01]
    assert (np.abs(errors).max(0) < budget).all(), np.abs(errors).max(0)


@pytest.mark.parametrize(("samples", "noise"), [(16, 1), (100, 5000), (1024, 13)])
def test_the_cells_of_noise_which_is_the_worst_case_meet_the_budget(samples, noise):
    plan, adc = plan_for(20, samples=samples), frame(np.random.default_rng(0), 20, [], noise=noise, samples=samples)
    assert sqnr_db(plan(adc).cells(np.arange(plan.bins)), float_cells(adc, 32)) > cell_sqnr_budget_db(plan.bins)


@pytest.mark.parametrize(
    ("loops", "antennas", "size"), [(100, 4, 128), (16, 4, 64), (16, 1, 16), (32, 12, 64), (4, 4, 16)]
)
def test_noise_gives_fewer_points_than_stated(loops, antennas, size):
    rng, rate, frames = np.random.default_rng(2), 1e-4, 4_000_000 // (loops * antennas * SAMPLES)
    adc = np.round(20 * rng.standard_normal((frames, loops, antennas, SAMPLES, 2), np.float32)).astype(np.int16)
    counts = [
        plan_for(loops, RAISED[:antennas], size=size, false_alarms=each)(adc).counts.sum() for each in (rate, 1e-7)
    ]
    expected = rate * frames * size * SAMPLES
    assert 0 < counts[0] < expected
    assert counts[1] <= 2


@pytest.mark.parametrize("samples", [128, 100])
def test_a_strong_target_has_no_sidelobes_and_hides_nobody_40_db_under_it(samples):
    rng, plan = np.random.default_rng(3), plan_for(50, samples=samples)
    for _ in range(30):
        near, doppler = rng.uniform(10, 60), rng.uniform(3, 22)
        targets = [(20000, near, doppler, 0.2, 0), (200, near + 8, doppler, -0.4, 0)]
        rows = found(plan, frame(rng, 50, targets, noise=2, samples=samples))
        assert rows[:, 0] * samples / SAMPLES == pytest.approx([near, near + 8], abs=0.2)


def test_a_near_crowd_neither_hides_nor_displaces_someone_faint():
    rng, plan = np.random.default_rng(4), plan_for(128, most_points=24)
    for _ in range(5):
        crowd = [(rng.uniform(100, 300), rng.uniform(8, 30), rng.uniform(-45, 45), 0.3, 0) for _ in range(150)]
        rows = found(plan, frame(rng, 128, [*crowd, (6, 35, 20, -0.5, 0), (3, 100, -9, 0.1, 0)]))
        assert len(rows) == 24
        assert rows[-2:, :3] == pytest.approx(np.array([[35, 20, -0.5], [100, -9, 0.1]]), abs=0.1)


@pytest.mark.parametrize("places", [RAISED[:8], RAISED, CORNER], ids=["two", "raised", "corner"])
def test_a_target_that_is_too_fast_keeps_its_direction(places):
    rng, plan = np.random.default_rng(5), plan_for(16, places, fastest_bin=15)
    for doppler in (-14.2, -9.7, 5.1, 11.3, 13.8):
        (row,) = found(plan, frame(rng, 16, [(100, 40, doppler, 0.45, 0)], places))
        assert (np.abs(row[1:4] - [doppler, 0.45, 0]) < [0.1, 0.03, 0.05]).all()


@pytest.mark.parametrize(("loops", "size"), [(16, 64), (32, 32), (100, 128)])
def test_a_target_slower_than_one_cell_gives_one_point_at_its_speed(loops, size):
    rng, plan = np.random.default_rng(6), plan_for(loops, size=size)
    for turns in (0.03, -0.1, 0.3, -0.5, 0.7, -0.9, 1.2):
        (row,) = found(plan, frame(rng, loops, [(3000, 40, turns, 0, 0)]))
        assert row[1] * loops / size == pytest.approx(turns, abs=min(0.4, abs(turns) / 2))


@pytest.mark.parametrize("places", [LINE, CORNER], ids=["line", "corner"])
def test_a_target_far_to_one_side_stays_on_that_side(places):
    rng, plan = np.random.default_rng(10), plan_for(16, places)
    for sine in (-0.98, -0.95, 0, 0.95, 0.98):
        assert found(plan, frame(rng, 16, [(500, 30, 4, sine, 0)], places))[:, 2] == pytest.approx([sine], abs=0.01)


def test_a_still_echo_that_flickers_is_no_point():
    rng = np.random.default_rng(7)
    adc = frame(rng, 64, [(20000, 40.4, 0, 0, 0), (30, 40.4, 9, 0, 0), (30, 80, 9, 0, 0)])
    assert found(plan_for(64), adc)[:, 0] == pytest.approx([80], abs=0.1)
    assert found(plan_for(64, clutter_db=-60), adc)[:, 0] == pytest.approx([40.4, 80], abs=0.1)


def test_gains_are_undone_and_an_antenna_without_one_is_left_out():
    rng, gains = np.random.default_rng(8), np.exp([0.5j, 3j, -2j, 1j])
    adc = as_pairs(as_complex(frame(rng, 16, [(500, 30, 4, -0.3, 0)])) * gains[:, None])
    for stated in (gains, gains * [1, 1, 1, 0]):
        assert found(plan_for(16, gains=stated), adc)[:, 2] == pytest.approx([-0.3], abs=0.01)
        adc[:, 3] *= -1


def test_wire_words_give_the_bits_of_their_samples_whatever_came_before():
    rng, order = np.random.default_rng(9), WordOrder(SAMPLES, range(4), transmitters=3, q_first=True, header_words=6)
    adc = np.array([frame(rng, 20, [(900, 10 + 9 * n, n + 2, 0.1, 0.2) for n in range(k)], RAISED) for k in (6, 1)])
    wire = np.zeros((2, 20, order.loop_words), np.int16)
    wire[..., order.places] = adc
    points = plan_for(20, RAISED)(wire, order)
    assert points.counts.tolist() == [6, 1]
    assert np.array_equal(points.fields[1], plan_for(20, RAISED)(adc[1]).fields)
    assert np.array_equal(points.cells(np.array([9, 40]))[1], plan_for(20, RAISED)(adc[1]).cells(np.array([9, 40])))


def test_extreme_words_overflow_nothing():
    plan, swing = plan_for(16), np.int16([32767, -32768])
    for value in (0, -32768, 32767):
        assert plan(np.full((16, 4, SAMPLES, 2), value, np.int16)).counts == 0
    square = swing[(np.arange(16)[:, None, None, None] + np.arange(SAMPLES)[:, None] + [1, 0]) % 4 // 2]
    adc = np.ascontiguousarray(np.broadcast_to(square, (16, 4, SAMPLES, 2)))
    assert sqnr_db(plan(adc).cells(np.arange(SAMPLES)), float_cells(adc, 16)) > cell_sqnr_budget_db(SAMPLES)
    assert found(plan, adc)[:, :3] == pytest.approx(np.array([[32, 4, 0]]), abs=0.02)


@pytest.mark.parametrize(
    "settings",
    [{"transmitters": 3}, {"gains": np.zeros(4)}, {"false_alarms": 0}, {"first_bin": 0}, {"places": LINE * 99}],
)
def test_a_plan_that_cannot_work_is_refused(settings):
    with pytest.raises(ValueError, match=r"must|cannot"):
        plan_for(16, **settings)

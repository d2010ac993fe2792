import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifesign.kernels import DopplerFFT, DopplerFrame, PeriodSum, RangeFFT, WireToDoppler, WireToEcho, WordOrder
from lifesign.kernels.wire_to_doppler import COLUMN_SQNR_BUDGET_DB
from lifesign.kernels.wire_to_echo import ECHO_SQNR_BUDGET_DB

from support import as_complex, as_pairs, sqnr_db


def scene(rng, loops, antennas, samples, movers=((0.2, 300),), frames=1, clutter=1500, noise=5):
    """Each mover is a share of the range band, or one for each frame, and a level."""
    _, loop, antenna, sample = np.ogrid[:frames, :loops, :antennas, :samples]
    iq = clutter * np.exp(0.4j * sample) + rng.normal(0, noise, (frames, loops, antennas, samples, 2)) @ [1, 1j]
    for place, level in movers:
        place, level = (np.reshape(each, (-1, 1, 1, 1)) for each in (place, level))
        iq = iq + level * np.exp(1j * (2 * np.pi * place * sample + rng.uniform(1, 5) * loop + antenna))
    return as_pairs(iq)


def doppler_power(adc, window, loop_window, size):
    """(..., range bins, Doppler bins)"""
    chirps = as_complex(adc)
    ranges = np.fft.fft((chirps - chirps.mean(-3, keepdims=True)) * window, 1 << (len(window) - 1).bit_length())
    return (np.abs(np.fft.fft(np.moveaxis(ranges, -3, -1) * loop_window, size)) ** 2).sum(-3)


shapes = st.tuples(st.integers(2, 70), st.integers(1, 5), st.integers(16, 300))


@settings(max_examples=40)
@given(shapes, st.integers(0, 9), st.integers(0, 999))
def test_columns_keep_their_budget(shape, half_width, seed):
    rng, (loops, _, samples) = np.random.default_rng(seed), shape
    adc = scene(rng, *shape, [(rng.random(), 10 ** rng.uniform(1.5, 4.4))])[0]
    window, loop_window = np.hanning(samples), np.hanning(loops + 2)[1:-1]
    plan = WireToDoppler(*shape, window, loop_window, half_width=half_width)
    columns, power = plan(adc), doppler_power(adc, window, loop_window, plan.size)
    found = int(columns.range_bins)
    assert power[found].sum() > 0.98 * power.sum(1).max()
    reference = power[max(0, found - half_width) : found + half_width + 1].sum(0)
    assert sqnr_db(columns.to_power(), reference) > COLUMN_SQNR_BUDGET_DB


def extremes(shape):
    rng, (loop, _, sample, part) = np.random.default_rng(0), np.indices((*shape, 2))
    corner = np.where(np.cos(np.pi / 2 * (sample - part) + np.pi / 4 + np.pi * loop) > 0, 32767, -32768)
    spike = np.where((loop == 1) & (sample == 5), 32767, -32768)
    return [each.astype(np.int16) for each in (corner, spike, rng.choice([-32768, 32767], corner.shape))]


@pytest.mark.parametrize("shape", [(8, 1, 16), (33, 3, 128), (4, 2, 4096)])
def test_nothing_overflows(shape):
    for adc in extremes(shape):
        plan = WireToDoppler(*shape, half_width=4096)
        reference = doppler_power(adc, np.ones(shape[2]), 1, plan.size).sum(0)
        assert sqnr_db(plan(adc).to_power(), reference) > (10 if shape[2] == 4096 else 30)
        chirp = as_complex(adc[1]) - as_complex(adc[1]).mean(-1, keepdims=True)
        echo = WireToEcho(*shape[::2], np.ones(shape[1:]))(np.broadcast_to(adc[1], adc.shape))
        assert sqnr_db(echo.to_complex(), np.fft.fft(chirp).sum(0)) > 60


def test_a_still_scene_gives_an_empty_column():
    adc = scene(np.random.default_rng(0), 20, 2, 64, (), noise=0)
    assert not WireToDoppler(20, 2, 64)(adc).mantissas.any()


def test_the_track_is_that_of_the_separate_kernels():
    frames = np.arange(30)
    walker, other = (0.1 + frames / 100, 300), (0.8, np.select([frames < 8, frames < 16], [100, 450], 900))
    adc = scene(np.random.default_rng(0), 40, 2, 100, [walker, other], len(frames))
    windows = np.hanning(100), np.hanning(40)
    apart = DopplerFrame(3, max_step=2)(DopplerFFT(40, 2, 128, windows[1])(RangeFFT(100, windows[0])(adc)))
    plan = WireToDoppler(40, 2, 100, *windows, half_width=3, max_step=2)
    fused = [plan(part) for part in np.split(adc, [1, 1, 17])]
    bins = np.concatenate([part.range_bins for part in fused])
    assert bins.tolist() == apart.range_bins.tolist()
    assert (bins[15], bins[16]) == (32, 102)
    assert sqnr_db(np.concatenate([part.to_power() for part in fused]), apart.to_power()) > 55


@settings(max_examples=30)
@given(shapes, st.integers(0, 999))
def test_echoes_keep_their_budget(shape, seed):
    rng, (loops, antennas, samples) = np.random.default_rng(seed), shape
    adc, window = scene(rng, *shape, frames=2), np.hanning(samples)
    weights = np.exp(2j * np.pi * rng.random((2, antennas, samples - 1)))
    runs = [range(loops // 2), range(loops - loops // 2, loops)]
    chirps = np.stack([as_complex(adc[:, run]).mean(1) for run in runs], 1)
    ranges = np.fft.fft((chirps - chirps.mean(-1, keepdims=True)) * window, 1 << (samples - 1).bit_length())
    reference = np.einsum("frab,wab->frwb", ranges[..., : samples - 1], weights)
    found = WireToEcho(loops, samples, weights, window, runs=runs)(adc).to_complex()
    assert found.shape == reference.shape
    assert sqnr_db(found, reference) > ECHO_SQNR_BUDGET_DB


def test_an_echo_shows_a_chest_100_db_under_a_wall():
    rng, turning = np.random.default_rng(0), np.exp(0.3j * np.arange(60))
    sample = np.arange(256)
    chirp = 20000 * np.exp(0.3j * sample) + 0.2 * turning[:, None] * np.exp(2j * np.pi * 90 * sample / 256)
    adc = as_pairs(chirp[:, None, None] + rng.normal(0, 1, (60, 128, 1, 256, 2)) @ [1, 1j])
    chest = WireToEcho(128, 256, np.ones((1, 256)), np.hanning(256))(adc).to_complex()[:, 90]
    assert sqnr_db(chest - chest.mean(), 0.2 * 127.5 * (turning - turning.mean())) > 24  # the noise alone allows 26


def sent(adc, rng, order):
    """Written from TI's description of the lanes, with rubbish wherever the layout leaves room for it."""
    pairs = adc[..., :1] if order.real else adc[..., ::-1] if order.q_first else adc
    chirps = pairs.reshape(-1, len(order.receivers), *pairs.shape[-2:])
    if order.lanes == 4:
        lanes = rng.integers(-99, 99, (len(chirps), 4, *chirps.shape[2:]))
        lanes[:, order.receivers] = chirps
        words = lanes.transpose(0, 2, 1, 3) if order.reordered else lanes.transpose(0, 2, 3, 1)
    else:
        words = chirps if order.real or order.reordered else chirps.reshape(len(chirps), -1, 2, 2).swapaxes(2, 3)
    words = words.reshape(len(chirps), -1).astype(int) & (1 << order.bits) - 1
    header, padding = (rng.integers(0, 65536, (len(words), n)) for n in (order.header_words, order.padding_words))
    return np.hstack([header, words ^ 0x8000 * order.toggled, padding]).astype(np.int16).reshape(*adc.shape[:2], -1)


orders = st.builds(
    WordOrder,
    st.sampled_from([16, 18, 64, 100]),
    st.lists(st.integers(0, 3), min_size=1, max_size=4, unique=True).map(sorted),
    transmitters=st.integers(1, 3),
    lanes=st.sampled_from([2, 4]),
    bits=st.sampled_from([12, 14, 16]),
    header_words=st.sampled_from([0, 32, 28]),
    padding_words=st.sampled_from([0, 6]),
    **dict.fromkeys(("real", "q_first", "reordered", "toggled"), st.booleans()),
)


@settings(max_examples=60)
@given(orders, st.sampled_from([5, 32, 41]))
def test_wire_words_give_the_bits_of_their_samples(order, loops):
    rng, shape = np.random.default_rng(0), (loops, order.antennas, order.samples)
    adc = scene(rng, *shape, frames=2) * np.int16([1, not order.real])
    wire = sent(adc, rng, order)
    assert np.array_equal(order.unpack(wire), adc)
    columns, echo = WireToDoppler(*shape), WireToEcho(loops, order.samples, np.ones(shape[1:]))
    assert np.array_equal(columns(wire, order).to_power(), WireToDoppler(*shape)(adc).to_power())
    assert np.array_equal(echo(wire, order).to_complex(), echo(adc).to_complex())


@pytest.mark.parametrize(("run", "runs", "offset"), [(256, 1, 0), (1, 256, 0.125), (14, 18, -0.014), (3, 1, 0.4)])
def test_periods_add_up_exactly(run, runs, offset):
    plan, rng = PeriodSum(48, run, runs, offset), np.random.default_rng(0)
    tone = np.exp(2j * np.pi * offset * np.arange(run * runs) + 0.25j * np.pi)[:, None].repeat(48, 1)
    adc = np.stack([as_pairs(30000 * tone), as_pairs(1e6 * tone, int).clip(-32768, 32767).astype(np.int16)])
    adc = np.concatenate([adc, rng.integers(-32768, 32768, adc.shape, np.int16)])
    found = as_complex(plan(adc))
    assert np.array_equal(found, np.einsum("fps,p->fs", as_complex(adc), plan.weights.repeat(run)))
    assert found[0] == pytest.approx(30000 * tone[0] * plan.response(offset), rel=1e-4)
    assert abs(plan.response(offset)) == pytest.approx(127 * runs * abs(tone[:run, 0].sum()), rel=0.01)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: WireToDoppler(8, 2, 64)(np.zeros((8, 2, 32, 2), np.int16)), "shape"),
        (lambda: WireToDoppler(8, 2, 64)(np.zeros((8, 128), np.int16), WordOrder(64, [0])), "1 antennas"),
        (lambda: WireToDoppler(8, 2, 64, bins=65), "bins"),
        (lambda: WireToEcho(8, 64, np.ones((2, 64)), runs=[range(6, 9)]), "runs"),
        (lambda: WireToEcho(8, 64, np.ones((2, 65))), "bins"),
        (lambda: WordOrder(17, [0]), "even"),
        (lambda: PeriodSum(32, 20, 20), "256"),
    ],
)
def test_what_would_read_out_of_bounds_is_refused(call, said):
    with pytest.raises(ValueError, match=said):
        call()

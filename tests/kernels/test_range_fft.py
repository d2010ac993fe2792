import threading
import tracemalloc

import numpy as np
import pytest

from lifesign.kernels import RangeFFT, range_fft
from lifesign.kernels.fft import sqnr_budget_db

from support import as_complex, as_pairs, sqnr_db


def hard_chirps(samples):
    rng = np.random.default_rng(samples)
    turns = rng.random((12, 1)) * np.arange(samples) + rng.random((12, 1))
    tones = np.exp(2j * np.pi * turns)
    eighths = np.exp(2j * np.pi * (np.arange(8)[:, None] * np.arange(samples) / 8 + 1 / 16))
    impulse = np.zeros((1, samples, 2), np.int16)
    impulse[0, samples // 2] = -32768
    return {
        "full-scale noise": rng.integers(-32768, 32768, (9, samples, 2), dtype=np.int16),
        "a few counts": rng.integers(-2, 3, (9, samples, 2), dtype=np.int16),
        "tones": as_pairs(tones * np.geomspace(3, 32767, 12)[:, None]),
        "square waves": np.where(as_pairs(100 * np.r_[tones, eighths]) < 0, -32768, 32767).astype(np.int16),
        "all -32768": np.full((1, samples, 2), -32768, np.int16),
        "impulse": impulse,
    }


@pytest.mark.parametrize("samples", [16, 17, 31, 32, 64, 100, 128, 256, 511, 1024, 2048, 4096])
@pytest.mark.parametrize("taper", [np.ones, np.hanning])
def test_every_chirp_keeps_the_error_budget(samples, taper):
    plan = RangeFFT(samples, taper(samples))
    for name, adc in hard_chirps(samples).items():
        reference = np.fft.fft(as_complex(adc) * taper(samples), plan.size)
        assert sqnr_db(plan(adc).to_complex(), reference, -1).min() > sqnr_budget_db(plan.size), name


@pytest.mark.parametrize("samples", [16, 100, 512, 4095])
def test_dc_removal_at_any_offset(samples):
    rng = np.random.default_rng(0)
    small = rng.integers(-3, 4, (3, samples, 2)) + np.array([0, 32000, -32765])[:, None, None]
    lopsided = np.where(rng.random((3, samples, 2)) < 0.1, -32768, 32767)
    lopsided[:, samples // 2] = -32768
    adc = np.r_[small, lopsided, hard_chirps(samples)["tones"]].astype(np.int16)
    plan = RangeFFT(samples, np.hanning(samples), remove_dc=True)
    z = as_complex(adc)
    reference = np.fft.fft((z - z.mean(-1, keepdims=True)) * np.hanning(samples), plan.size)
    assert sqnr_db(plan(adc).to_complex(), reference, -1).min() > sqnr_budget_db(plan.size)


def test_nothing_in_gives_exactly_nothing_out():
    assert not RangeFFT(64)(np.zeros((3, 64, 2), np.int16)).to_complex().any()
    assert not RangeFFT(100, remove_dc=True)(np.full((3, 100, 2), -32768, np.int16)).to_complex().any()


@pytest.mark.parametrize("remove_dc", [False, True])
def test_a_chirp_does_not_depend_on_its_neighbours(remove_dc):
    adc = np.concatenate(list(hard_chirps(100).values()))
    plan = RangeFFT(100, remove_dc=remove_dc)
    assert np.array_equal(plan(adc).to_complex(), [plan(chirp).to_complex() for chirp in adc])


@pytest.mark.parametrize("leading", [(), (0,), (1,), (33,), (2, 3, 5)])
def test_leading_axes_are_kept(leading):
    assert RangeFFT(20, size=64)(np.ones((*leading, 20, 2), np.int16)).to_complex().shape == (*leading, 64)


def test_any_strides_and_alignment():
    adc = hard_chirps(64)["full-scale noise"]
    odd_address = np.frombuffer(b"\0" + adc.tobytes(), np.int16, offset=1).reshape(adc.shape)
    plan = RangeFFT(64)
    for view in (adc[::2], adc[::-1, :, ::-1], np.asfortranarray(adc), np.broadcast_to(adc[0], adc.shape), odd_address):
        assert np.array_equal(plan(view).to_complex(), plan(view.copy()).to_complex())
    assert adc.flags.writeable
    assert len(range_fft._range_fft.signatures) == 1


@pytest.mark.parametrize(
    "adc", [np.zeros((4, 64, 2)), np.zeros((4, 64, 2), ">i2"), np.zeros((4, 63, 2), np.int16), np.int16(0), [[0, 0]]]
)
def test_wrong_input_is_refused(adc):
    with pytest.raises((TypeError, ValueError), match="adc must"):
        RangeFFT(64)(adc)


@pytest.mark.parametrize(
    "settings",
    [
        {"samples": 15},
        {"samples": 4097},
        {"samples": 64, "size": 96},
        {"samples": 64, "size": 32},
        {"samples": 64, "window": np.ones(63)},
        {"samples": 64, "window": np.zeros(64)},
        {"samples": 64, "window": np.full(64, np.nan)},
    ],
)
def test_wrong_plans_are_refused(settings):
    with pytest.raises(ValueError, match="must"):
        RangeFFT(**settings)


def test_a_kept_result_is_not_overwritten():
    plan, chirps = RangeFFT(64), hard_chirps(64)["tones"]
    kept = [plan(chirp) for chirp in chirps]
    assert np.array_equal([spectrum.to_complex() for spectrum in kept], plan(chirps).to_complex())


def test_a_loop_allocates_no_buffers():
    plan, adc = RangeFFT(256), np.ones((128, 256, 2), np.int16)
    for _ in range(2):
        spectrum = plan(adc)
    tracemalloc.start()
    for _ in range(10):
        spectrum = plan(adc)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert spectrum.shape == (128, 256)
    assert peak_bytes < adc.nbytes / 20


def test_two_threads_with_a_plan_each():
    adc, results = hard_chirps(256)["full-scale noise"], []
    threads = [threading.Thread(target=lambda: results.append(RangeFFT(256)(adc).mantissas())) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert np.array_equal(*results)
    assert range_fft._range_fft.targetoptions["nogil"]

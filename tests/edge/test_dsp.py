"""Our own short forms, against SciPy's."""

import numpy as np
import pytest
from scipy import fft, ndimage, signal, special

from lifesign.edge.dsp import arcs, runs, slowing, smoothing, spectra, vectors

SERIES = np.random.default_rng(0).normal(size=(101, 4))


def test_the_cosine_transform():
    coefficients = spectra.cosine_transform(SERIES)
    assert coefficients == pytest.approx(fft.dct(SERIES, axis=0, norm="ortho", orthogonalize=False))
    assert spectra.inverse_cosine_transform(coefficients) == pytest.approx(SERIES)


@pytest.mark.parametrize("length", [1, 4, 9])
def test_the_running_mean(length):
    assert smoothing.running_mean(SERIES, length) == pytest.approx(
        ndimage.uniform_filter1d(SERIES, length, 0, mode="mirror")
    )


def test_the_running_median():
    assert smoothing.median_of_five(SERIES.view(complex)).view(float) == pytest.approx(
        ndimage.median_filter(SERIES, (5, 1), mode="mirror")
    )


def test_softmax_and_log_sum_far_from_zero():
    assert vectors.softmax(900 * SERIES) == pytest.approx(special.softmax(900 * SERIES, -1))
    assert vectors.log_sum(900 * SERIES, 0) == pytest.approx(special.logsumexp(900 * SERIES, 0))


def test_the_autocorrelation():
    assert spectra.autocorrelation(SERIES.T)[2] == pytest.approx(signal.correlate(SERIES[:, 2], SERIES[:, 2])[100:])


def test_runs_at_both_ends():
    assert runs.true_runs(np.array([1, 1, 0, 0, 1], bool)).tolist() == [[0, 2], [4, 5]]
    assert runs.true_runs(np.zeros(3, bool)).size == 0


def test_the_main_axis():
    assert np.angle(arcs.main_axis(SERIES[:, :1] * np.exp([0.4j, -1.2j]))) == pytest.approx([0.4, -1.2])


@pytest.mark.parametrize("count", [100, 101])
def test_the_cosine_transform_at_either_parity(count):
    assert spectra.cosine_transform(SERIES[:count])[1:] == pytest.approx(
        fft.dct(SERIES[:count], 2, None, 0, "ortho")[1:]
    )


@pytest.mark.parametrize("offset", [0, 0.8, 17j, 300 - 500j])
@pytest.mark.parametrize(("swing_rad", "imbalance"), [(0.5, 1), (2, 1.15), (8, 1.15)])
def test_the_phase_about_any_centre_through_imbalance_and_strays(offset, swing_rad, imbalance):
    rng, phase_rad = np.random.default_rng(0), swing_rad * np.sin(np.arange(4000) / 130)
    iq = imbalance * np.cos(phase_rad) + 1j * np.sin(phase_rad + imbalance - 1) + offset
    iq += 0.002 * rng.normal(size=(4000, 2)) @ [1, 1j]
    iq[-80:] += 3 * rng.normal(size=(80, 2)) @ [1, 1j]
    assert np.std((arcs.fit_arc(iq).phase_rad - phase_rad)[:-80]) < 0.01


def test_an_arc_too_short_to_show_its_centre_has_its_shape_but_no_scale():
    motion = np.sin(np.arange(1000) / 30)
    arc = arcs.fit_arc(20 + motion + 0.02 * np.random.default_rng(0).normal(size=(1000, 2)) @ [1, 1j])
    assert not arc.has_scale
    assert abs(np.corrcoef(arc.phase_rad, motion)[0, 1]) > 0.99


@pytest.mark.parametrize("factor", [2, 10, 97])
def test_slowing_keeps_the_slow_and_folds_nothing_into_it(factor):
    ticks = np.arange(300 * factor) / factor
    tones = np.exp(2j * np.pi * np.outer(ticks, [0.05, 0.93, 1.02]))
    slow = np.concatenate(list(slowing.decimated(np.array_split(tones, [1, 5, 40 * factor + 1]), factor)))
    assert len(slow) == 300
    assert slow[3:-3, 0] == pytest.approx(tones[:, 0].reshape(300, -1).mean(1)[3:-3], abs=0.01)
    assert np.abs(slow[3:-3, 1:]).max() < 3e-4

"""Our own short forms, against SciPy's."""

import numpy as np
import pytest
from scipy import fft, ndimage, signal, special

from lifesign.edge.dsp import arcs, runs, smoothing, spectra, vectors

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

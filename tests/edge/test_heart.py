from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy import signal
from scipy.io import wavfile

from lifesign.edge.heart import listen
from lifesign.edge.heart.scalogram import PITCH_HZ, scalogram
from lifesign.edge.signals import Echo
from lifesign.edge.sim import simulate
from lifesign.edge.sim.scenes import stethoscope_scene
from lifesign.tools.learning.simulated import light_radar

from support import DATA, needs_data

T = np.arange(2000) / 200
LIGHT = light_radar("heart-sound").cfg


def chest(extra_m=0):
    since_s = T % 0.8
    sounds_m = sum(
        size * np.exp(-(((since_s - at_s) / 0.025) ** 2)) * np.cos(2 * np.pi * 35 * since_s)
        for at_s, size in ((0.1, 1e-5), (0.4, 6e-6))
    )
    metres = 0.003 * np.sin(2 * np.pi * 0.25 * T) + sounds_m + extra_m
    noise = np.random.default_rng(0).normal(0, 0.05, (2000, 3, 2)).view(complex)[..., 0]
    return Echo(
        noise + np.array([20, 40, 900]) + np.outer(100 * np.exp(4j * np.pi * metres / 0.0039), [0, 1, 0]),
        200,
        np.array([0.3, 0.5, 0.7]),
        77e9,
    )


def test_micrometres_under_millimetres_of_breathing_beside_a_stronger_wall():
    result = listen(chest())
    assert (result.beats_per_min, result.range_m) == pytest.approx((75, 0.5), rel=0.01)
    assert np.abs(result.evidence.sound).max() == pytest.approx(10, rel=0.25)
    assert np.ptp(result.evidence.displacement) == pytest.approx(6000, rel=0.02)


@pytest.mark.parametrize("per_min", [48, 72, 110])
def test_the_simulated_rate(per_min):
    assert listen(simulate("heart", LIGHT, beats_per_min=per_min, person=3).chunks).beats_per_min == pytest.approx(
        per_min, rel=0.03
    )


def test_what_is_said_rather_than_scored():
    assert "too slow" in listen(replace(chest(), rate_hz=20)).reason
    assert "moved" in listen(chest(0.06 * np.tanh((T - 5) / 0.4))).reason
    assert "too short" in listen(chest().head(3)).reason
    assert listen(simulate("empty", LIGHT, seconds=10).chunks).beats_per_min is None


def test_the_scalogram_is_pywavelets_morlet():
    sound = signal.chirp(np.arange(4000) / 2000, 20, 2, 70)
    reference = (
        np.abs(pywt.cwt(sound, 0.7958 * 2000 / PITCH_HZ, "cmor2.0-0.7958")[0])[:, ::20] * np.sqrt(PITCH_HZ)[:, None]
    )
    assert np.corrcoef(scalogram(sound[::10], 200)[:, 20:-20].ravel(), reference[:, 20:-20].ravel())[0, 1] > 0.99


def test_the_command_saves_the_sound_and_a_plot(cli, tmp_path):
    cli("heart", "sim://heart", "--wav", "heart.wav", "--plot", "heart.png")
    rate_hz, audio = wavfile.read(tmp_path / "heart.wav")
    assert 16 < np.abs(np.fft.rfft(audio)).argmax() * rate_hz / len(audio) < 80
    assert (tmp_path / "heart.png").exists()


@needs_data
def test_real_sounds_through_the_simulated_radar_keep_their_rate():
    """The reference is the period of the stethoscope's own envelope, at its full bandwidth."""
    ratios = []
    for path in sorted((DATA / "heart-sounds").glob("*sup_pul.wav")):
        sound = wavfile.read(path)[1].astype(float)
        envelope = np.convolve(
            np.abs(signal.sosfilt(signal.butter(4, (25, 200), "bandpass", fs=1000, output="sos"), sound)),
            np.hanning(120),
            "same",
        )
        likeness = signal.correlate(*[envelope - envelope.mean()] * 2)[len(sound) - 1 :]
        result = listen(stethoscope_scene(Echo(sound[:, None] + 0j, 1000), LIGHT).chunks)
        ratios.append((result.beats_per_min or 0) * (480 + likeness[480:1300].argmax()) / 60_000)
    assert np.mean(np.abs(np.array(ratios) - 1) < 0.06) >= 0.8

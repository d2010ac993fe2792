from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy import signal
from scipy.io import wavfile

from lifesign.edge.heart import listen
from lifesign.edge.heart.scalogram import PITCH_HZ, scalogram
from lifesign.edge.signals import Echo
from lifesign.edge.sim import bodies, people, simulate
from lifesign.edge.sim.scenes import stethoscope_scene
from lifesign.edge.sources import open_source
from lifesign.firmware_cfg import preset
from lifesign.tools.learning.shared.simulated import light_radar

from support import DATA, as_complex, as_pairs, needs_data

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


def heard_per_min(per_min, systole_s, second_size, second_hz=45, unevenness=0.02):
    """The rate that `listen` gives for 15 s of a heart whose first sound has size 1 and a pitch of 32 Hz."""
    rng, time_s = np.random.default_rng(per_min), np.arange(3000) / 200
    beats_s = 60 / per_min * (np.arange(60) + rng.normal(0, unevenness / np.sqrt(2), 60))
    sound = rng.normal(0, 0.08, len(time_s))
    for delay_s, size, pitch_hz in ((0, 1, 32), (systole_s, second_size, second_hz)):
        since_s = time_s[:, None] - beats_s - delay_s
        sound += size * (np.exp(-((since_s / 0.025) ** 2)) * np.cos(2 * np.pi * pitch_hz * since_s)).sum(1)
    metres = 0.002 * np.sin(2 * np.pi * 0.25 * time_s) + 1e-5 * sound
    return listen(Echo(100 * np.exp(4j * np.pi * metres / 0.0039)[:, None], 200, None, 77e9)).beats_per_min


@pytest.mark.parametrize("second_size", [0.3, 0.7, 1.5])
@pytest.mark.parametrize(
    ("per_min", "systole_s"), [(30, 0.46), (38, 0.44), (70, 0.33), (100, 0.3), (165, 0.18), (190, 0.16), (220, 0.14)]
)
def test_slow_and_fast_hearts_are_neither_doubled_nor_halved(per_min, systole_s, second_size):
    assert heard_per_min(per_min, systole_s, second_size) == pytest.approx(per_min, rel=0.02)


@pytest.mark.parametrize("per_min", [32, 60, 140])
def test_a_heart_without_a_second_sound(per_min):
    assert heard_per_min(per_min, 0, 0) == pytest.approx(per_min, rel=0.02)


@pytest.mark.parametrize(("per_min", "systole_s"), [(40, 0.43), (80, 0.31), (180, 0.18)])
def test_uneven_beats(per_min, systole_s):
    assert heard_per_min(per_min, systole_s, 0.7, unevenness=0.05) == pytest.approx(per_min, rel=0.02)


def test_like_sounds_evenly_spaced_could_be_either_of_two_rates_and_give_none():
    assert heard_per_min(200, 0, 0) is None
    assert heard_per_min(100, 0.3, 1, second_hz=32) is None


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
@pytest.mark.slow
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


@needs_data
def test_the_real_radar_recording(cli):
    """Measured in float64 about the arc's centre. Its offset is 17 times the signal, and three bursts interfere."""
    with open_source(DATA / "heart-radar/cw61.npz") as source:
        result = listen(source)
    assert result.beats_per_min == pytest.approx(68.7, abs=1)
    assert np.ptp(result.evidence.displacement) == pytest.approx(3300, rel=0.05)


def by_a_cw_radar(seed, has_heart, bursts):
    """With a large offset and unequal I and Q. Returns the echo and the heart rate."""
    rng, time_s = np.random.default_rng(seed), np.arange(5000) / 500
    heart, per_min = people.heart_sounds(seed, rng)
    metres = bodies.breathing(rng, 15)(time_s) + has_heart * heart(time_s) + rng.normal(0, 4e-7, 5000)
    phase_rad = 4 * np.pi * metres / 0.005
    iq = 1.1 * np.cos(phase_rad) + 1j * np.sin(phase_rad + 0.1) + 20 * np.exp(6j * rng.random())
    is_on = {"none": 0 * time_s, "few": time_s % 3.7 < 0.3, "like a pulse": time_s % 0.85 < 0.06}[bursts]
    iq += (0.003 + is_on * 10 ** rng.uniform(-1.3, 0.5)) * (rng.normal(size=(5000, 2)) @ [1, 1j])
    return Echo(iq[:, None], 500, None, 60e9), per_min


@pytest.mark.parametrize("bursts", ["none", "few"])
def test_any_offset_and_bursts_leave_the_rate_right(bursts):
    recordings = [by_a_cw_radar(seed, True, bursts) for seed in range(25)]
    ratios = np.array([(listen(echo).beats_per_min or np.nan) / per_min for echo, per_min in recordings])
    assert np.mean(np.abs(ratios - 1) < 0.05) > 0.7
    assert np.mean(np.abs(ratios - 1) > 0.05) < 0.1


@pytest.mark.parametrize("bursts", ["none", "few", "like a pulse"])
def test_no_heartbeat_gives_no_rate(bursts):
    assert np.mean([bool(listen(by_a_cw_radar(seed, False, bursts)[0]).beats_per_min) for seed in range(25)]) < 0.1


def test_a_phase_that_drifts_through_each_frame_does_not_drown_the_heart():
    """One real capture's second chirp differs from its first by 2 mrad; this drift is ten times that."""
    config = preset("door-68xx")
    scene = simulate("heart", config)
    drift = np.exp(0.02j * np.linspace(0, 1, config.geometry.loops))[:, None, None]
    result = listen(replace(chunk, adc=as_pairs(as_complex(chunk.adc) * drift)) for chunk in scene.chunks)
    clean = listen(simulate("heart", config).chunks)
    assert result.beats_per_min == pytest.approx(scene.truth["beats_per_min"], rel=0.03)
    assert np.corrcoef(result.evidence.sound, clean.evidence.sound)[0, 1] > 0.93  # measured 0.97

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import wavfile

from lifesign.edge.activity.window import window_picture
from lifesign.edge.dsp.pictures import SPAN_DB, resampled
from lifesign.edge.frontend import spectrograms, whole_spectrogram
from lifesign.edge.gait import analyse
from lifesign.edge.signals import Echo, Spectrogram
from lifesign.edge.sim import people, simulate
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.tools.learning.activity.trials import in_clutter
from lifesign.tools.learning.shared.simulated import light_radar
from lifesign.tools.profiling.under_load import growth

from support import DATA, needs_data

LIGHT = light_radar("gait").cfg


def peak_mps(path, **options):
    with open_source(path, SourceOptions(**options)) as source:
        spectrogram = whole_spectrogram(source)
    return spectrogram.velocity_mps[spectrogram.power_db[:, 20:].mean(1).argmax()], spectrogram


def load(path):
    with open_source(path) as source:
        return whole_spectrogram(source)


def cw_echo(body, carrier_hz, rate_hz, seconds):
    range_m, amplitude = body(np.arange(seconds * rate_hz) / rate_hz)
    iq = (amplitude * np.exp(4j * np.pi * carrier_hz * range_m / 3e8)).sum(0)
    return Echo((iq + 500 + np.random.default_rng(0).normal(0, 0.1, len(iq)))[:, None], rate_hz, None, carrier_hz)


def test_a_cw_wav_in_stereo_and_in_mono(tmp_path, cli):
    doppler = np.exp(2j * np.pi * 320 * np.arange(44100) / 44100)  # 2 m/s towards a 24 GHz radar
    wavfile.write(tmp_path / "iq.wav", 44100, (9000 * doppler.view(float).reshape(-1, 2)).astype(np.int16))
    wavfile.write(tmp_path / "mono.wav", 44100, doppler.real.astype(np.float32))
    assert peak_mps(tmp_path / "iq.wav", carrier_hz=24e9)[0] == pytest.approx(-2, abs=0.05)
    speed_mps, mono = peak_mps(tmp_path / "mono.wav", carrier_hz=24e9)
    assert (abs(speed_mps), mono.directional) == (pytest.approx(2, abs=0.05), False)
    assert "--carrier" in cli("gait", "iq.wav", status=2).err


def test_an_ancortek_file_with_values_beyond_int16(tmp_path):
    t = np.arange(128_000) / 128_000
    range_m = 3 + 1.5 * t
    iq = 50_000 + 41_000j + 35_000 * np.exp(4j * np.pi * range_m * (5.6e9 + 4e8 * (t * 1000 % 1)) / 3e8)
    (tmp_path / "a.dat").write_text("5.8e9\n1\n128\n4e8\n" + "".join(f"{z.real:.0f}{z.imag:+.0f}i\n" for z in iq))
    speed_mps, spectrogram = peak_mps(tmp_path / "a.dat")
    assert (speed_mps, np.median(spectrogram.range_m)) == (pytest.approx(1.5, abs=0.06), pytest.approx(3.75, abs=0.4))


@pytest.mark.parametrize("person", [1, 2, 3])
@pytest.mark.slow
def test_a_model_sees_the_same_picture_from_any_band(person):
    body = people.walk(people.Walker.numbered(person), "normal", 7.5, 1)
    radars = ((5.8e9, 1000), (24e9, 2560), (60e9, 6000))
    pictures = np.array([window_picture(whole_spectrogram(cw_echo(body, *radar, 5)), 0.1) for radar in radars])
    assert np.corrcoef(pictures.reshape(3, -1)).min() > 0.8  # measured 0.87 to 0.89
    # Any two walks correlate about that well, so the power must also lie at the same speed.
    power = (10 ** (pictures * SPAN_DB / 10)).sum(2)
    centre_rows = power @ np.arange(power.shape[1]) / power.sum(1)
    assert np.ptp(centre_rows) < 1.2  # measured 0.3 to 0.6; a carrier that is 25% off shifts it by 2


@pytest.mark.parametrize("is_empty", [False, True])
@pytest.mark.slow
def test_threads_change_no_bit(is_empty):
    chunks, rng = list(simulate("walk", LIGHT).chunks), np.random.default_rng(0)
    if is_empty:  # in noise, a chunk's strongest bin is seldom where the track goes
        chunks = [replace(chunk, adc=rng.integers(-9, 9, chunk.adc.shape, np.int16)) for chunk in chunks]
    apart, in_turn = Spectrogram.join(spectrograms(chunks, 3)), whole_spectrogram(chunks)
    assert np.array_equal(apart.power_db, in_turn.power_db)
    assert np.array_equal(apart.range_m, in_turn.range_m)


@pytest.mark.parametrize("speed_mps", [1.2, 1.6, 2.0])
@pytest.mark.parametrize("radar", ["gait", "door"])
def test_speed_and_step_rate_within_3_percent(speed_mps, radar):
    walk = simulate("walk", light_radar(radar).cfg, speed_mps=speed_mps, person=7)
    result = analyse(walk.chunks)
    assert (result.speed_mps, result.steps_per_s) == pytest.approx((speed_mps, walk.truth["steps_per_s"]), rel=0.03)
    assert len(vars(result.features)) == 11


def test_no_walk(cli):
    def trolley(t):
        return (8 - 1.3 * t)[None], np.full((1, len(t)), 50)

    assert analyse(cw_echo(trolley, 24e9, 2000, 5)).reason == "no walk"
    assert analyse(simulate("fall", LIGHT).chunks).reason == "no walk"
    assert cli("gait", "sim://empty?seconds=3", "--cfg", "gait-68xx").out == "no walk\n"
    assert "gait or door preset" in cli("gait", "sim://breathing", status=2).err


@needs_data
def test_the_real_cw_walk_is_plausible(cli):
    row = cli("gait", DATA / "cw24/personA_walk.wav", "--carrier", 24e9, "--json", "--plot", "walk.svg").row
    assert 1.0 < row["speed_mps"] < 1.5
    assert 1.4 < row["steps_per_s"] < 2.1


@needs_data
def test_a_walk_is_found_through_a_wide_line_of_clutter():
    rng, errors = np.random.default_rng(0), []
    for path in sorted((DATA / "gait-style").glob("*.npz"))[::12]:
        clean, cluttered = analyse(load(path)), analyse(in_clutter(rng, [load(path)], 1))
        errors.append(abs((cluttered.speed_mps or 0) / clean.speed_mps - 1))
    assert np.mean(np.array(errors) < 0.25) > 0.75


def test_a_long_walk_is_judged_a_minute_at_a_time():
    job, make, _ = growth.JOBS["gait"]
    short, long = (job(growth.stream(make(), seconds)) for seconds in (20, 200))
    assert (long.speed_mps, long.steps_per_s) == pytest.approx((short.speed_mps, short.steps_per_s), rel=0.02)
    assert long.stable_s == pytest.approx(200, rel=0.05)


@pytest.mark.parametrize(("name", "seconds"), [("gait", 80), ("activity", 125), ("posture", 270), ("info", 125)])
@pytest.mark.slow
def test_memory_is_flat_on_a_stream(name, seconds):
    job, make, _ = growth.JOBS[name]
    chunks = make()
    job(growth.stream(chunks, 10))  # loads what stays loaded
    usual, longer = (
        growth.peak_memory_kib(job, chunks, times * seconds) for times in (1, 2 if name == "activity" else 4)
    )
    assert longer < 1.35 * usual < 30_000


def test_a_long_picture_equals_its_parts():
    walk = Spectrogram.join(growth.stream(growth.JOBS["gait"][1](), 40))
    rows_mps, time_s = np.linspace(-3, 0, 20), np.arange(0.5, 39.5, 0.025)
    whole, part = resampled(walk, rows_mps, time_s), resampled(walk, rows_mps, time_s[700:900])
    assert whole[:, 700:900] / whole[:, 700:900].max() == pytest.approx(part / part.max(), abs=1e-4)

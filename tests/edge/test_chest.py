import contextlib
import json
import signal
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import spectrogram

from lifesign.edge.chest import heartbeats, recognise_posture
from lifesign.edge.chest.frames import cut_frames, unspoilt
from lifesign.edge.identity import Recogniser, samples_of
from lifesign.edge.identity.advice import chest_promise
from lifesign.edge.identity.chest_features import log_spectra
from lifesign.edge.models import load_model
from lifesign.edge.signals import ImuTrack
from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices.imu_bus import ImuBus
from lifesign.edge.sources import open_source
from lifesign.edge.sources.imu import i2c

from support import DATA, ROOT, needs_data


def wearer(person=1, seed=1, **settings):
    return ImuTrack.join(simulate("chest", person=person, seed=seed, **settings).chunks)


def load(name):
    with open_source(DATA / name) as source:
        return ImuTrack.join(source)


def enrolled(track):
    return Recogniser([("wearer", "", sample) for sample in samples_of(track)])


@pytest.mark.parametrize("rate_hz", [52, 100, 416])
def test_the_front_end_at_any_rate(rate_hz):
    t = np.arange(20 * rate_hz) / rate_hz
    tones = np.stack(
        [np.sin(2 * np.pi * 10 * t), np.sin(2 * np.pi * 20 * t), np.sin(2 * np.pi * 40 * t) * (rate_hz > 80) + 9.8], 1
    )
    frames = cut_frames(ImuTrack(t, tones))
    assert frames.motion.shape == (16, 3, 300)
    assert frames.motion[8].std(1) == pytest.approx([0.707, 0.707, 0], abs=0.01)
    assert frames.gravity_mps2[8] == pytest.approx([0, 0, 9.8], abs=0.01)


def test_log_spectra_are_scipys():
    motion = np.random.default_rng(0).normal(size=(1, 3, 300))
    power = (
        spectrogram(motion[0], 60, np.hamming(60), noverlap=54, detrend=False, mode="magnitude", scaling="spectrum")[2]
        ** 2
    )
    assert log_spectra(motion)[0] == pytest.approx(
        np.log(power[:, 1:26] * np.hamming(60).sum() ** 2).transpose(1, 2, 0), abs=0.01
    )


def test_gaps_and_handling_are_left_out():
    track = wearer()
    track.acc[1000:1040] += np.random.default_rng(0).normal(0, 2, (40, 3))  # at 5 s
    kept = (track.time_s < 20) | (track.time_s > 21)
    frames = cut_frames(ImuTrack(track.time_s[kept], track.acc[kept]))
    starts_s = frames.start_s[unspoilt(frames)]
    assert len(starts_s) > 10
    assert not ((starts_s > 0.3) & (starts_s < 5) | (starts_s > 15.1) & (starts_s < 21)).any()


def test_with_a_gyroscope_and_without():
    recogniser = enrolled(wearer())
    assert recogniser.verify("wearer", samples_of(wearer(seed=2))).accepted
    assert recogniser.verify("wearer", samples_of(replace(wearer(seed=2), gyro=None))).accepted
    scores = [
        recogniser.verify("wearer", samples_of(replace(wearer(seed=2), gyro=wearer(person, 2).gyro))).score
        for person in (1, 2)
    ]
    assert scores[0] > scores[1]


def without_gyroscope(sample):
    return replace(sample, signatures=sample.signatures[:, :3])


def sitting(sample):
    return replace(sample, posture="sitting")


@pytest.mark.parametrize(
    "changes",
    [[without_gyroscope], [sitting], [sitting, without_gyroscope, lambda each: sitting(without_gyroscope(each))]],
    ids=["sensors", "postures", "both"],
)
def test_recordings_that_differ_in_kind_do_not_lower_the_threshold(changes):
    (own,) = samples_of(wearer())
    entries = [("wearer", "", own), ("wearer", "", sitting(own))]
    recogniser, verdicts = Recogniser(entries), []
    for person in range(1, 13):
        (probe,) = samples_of(wearer(person, 2, seconds=8))
        samples = [probe, *(change(probe) for change in changes)]
        together = recogniser.verify("wearer", samples)
        evidence = together.evidence["chest"]
        assert together.accepted == (evidence.score > evidence.threshold)
        assert together.accepted == all(recogniser.verify("wearer", [each]).accepted for each in samples)
        assert (recogniser.identify(samples).name == "wearer") == together.accepted
        assert (together.traits, evidence.weight) == (("chest",), 1)
        verdicts.append(together.accepted)
    assert verdicts[0]


def test_a_wearers_recording_does_not_carry_a_strangers_in():
    (own,), (other,) = samples_of(wearer(seed=2)), samples_of(wearer(2, 2))
    for samples in ([own, without_gyroscope(other)], [without_gyroscope(other), own]):
        assert not enrolled(wearer()).verify("wearer", samples).accepted


def test_the_order_of_recordings_changes_nothing():
    (own,) = samples_of(wearer())
    recogniser = Recogniser([("wearer", "", own), ("wearer", "", sitting(own))])
    samples = [samples_of(wearer(person, seed))[0] for person, seed in ((1, 2), (1, 3), (2, 2))]
    samples.append(sitting(samples[0]))
    results = [recogniser.verify("wearer", order) for order in (samples, samples[::-1], samples[1:] + samples[:1])]
    assert results[0] == results[1] == results[2]
    assert results[0].posture == "lying"


def test_another_posture_is_said(cli):
    track = wearer(seed=2)
    result = enrolled(wearer()).verify("wearer", samples_of(replace(track, acc=track.acc[:, ::-1] * [1, 1, -1])))
    assert (result.accepted, result.score) == (False, None)
    assert "nothing was enrolled" in result.reason
    assert result.posture in ("sitting", "standing")


@pytest.mark.parametrize("hum", [0, 0.05])
def test_a_sensor_on_a_table_is_never_anyone(cli, tmp_path, hum):
    recogniser, rng, t = enrolled(wearer()), np.random.default_rng(0), np.arange(2000) / 100
    for noise in np.geomspace(0.001, 0.1, 12):
        table = ImuTrack(t, rng.normal(0, noise, (2000, 3)) + [0, 0, 9.81] + hum * np.sin(2 * np.pi * 24 * t)[:, None])
        assert "no heartbeat" in recogniser.verify("wearer", samples_of(table)).reason
    np.savez(tmp_path / "table.npz", time_s=t, acc=table.acc)
    assert "no heartbeat" in cli("enroll", "table", "table.npz", status=2).err


def on_a_table(rng, kind, seconds):
    time_s = np.arange(100 * seconds) / 100
    noise = rng.normal(0, 0.01, (len(time_s), 3))

    def tones(*frequencies_hz):
        return sum(0.02 * np.sin(2 * np.pi * hz * time_s + rng.uniform(0, 7)) for hz in frequencies_hz)[:, None]

    knocks = np.convolve(rng.random(len(time_s)) < 0.003, 0.08 * np.sin(1.1 * np.arange(15)), "same")[:, None]
    acc = {
        "noise": noise,
        "a hum with a harmonic": noise + tones(12.3, 24.6),
        "two fans that beat": noise + tones(23.3, 24.5),
        "a coarse sensor": np.round(noise / 0.04) * 0.04,
        "a knock now and then": noise + knocks,
        "drift": noise + 0.002 * rng.normal(size=noise.shape).cumsum(0),
    }[kind]
    return ImuTrack(time_s, acc + np.array([0, 0, 9.8]))


def has_pulse(track):
    """None if handling spoils it."""
    with contextlib.suppress(ValueError):
        return heartbeats(track).has_pulse
    return None


@pytest.mark.parametrize(
    "kind", ["noise", "a hum with a harmonic", "two fans that beat", "a coarse sensor", "a knock now and then", "drift"]
)
def test_a_table_seldom_passes_for_a_chest(kind):
    rng = np.random.default_rng(7)
    short, long = ([has_pulse(on_a_table(rng, kind, seconds)) for _ in range(100)].count(True) for seconds in (5, 20))
    assert short <= (15 if "knock" in kind else 3)  # in 5 s, two knocks can fall a heartbeat apart
    assert long <= 1


@needs_data
def test_real_chests_show_their_heartbeat():
    patients = [load(path) for path in sorted((DATA / "chest-gyro").glob("*.npz"))]
    assert np.mean([has_pulse(track) for track in patients]) > 0.97
    healthy = [load(path) for path in sorted((DATA / "scg").glob("*.npz"))[1::4]]
    probes = [track.between(start_s, start_s + 5) for track in healthy for start_s in (30, 40, 50)]
    answers = [has_pulse(probe) for probe in probes]
    assert answers.count(False) < 0.08 * answers.count(True)  # measured 9 and 199


@needs_data
def test_real_gyroscopes_count_against_a_stranger():
    days = [[load(path) for path in sorted((DATA / "chest-gyro").glob(f"UP-0*_{part}.npz"))] for part in (1, 2)]
    drops = []
    for first, later, other in zip(*days, days[1][1:], strict=False):
        recogniser, count = enrolled(first), min(len(later.time_s), len(other.time_s))
        own, mixed = (ImuTrack(later.time_s[:count], later.acc[:count], each.gyro[:count]) for each in (later, other))
        drops.append(np.subtract(*(recogniser.verify("wearer", samples_of(each)).score for each in (own, mixed))))
    assert len(drops) >= 6
    assert np.mean(np.array(drops) > 0) > 0.8


@needs_data
@pytest.mark.slow
def test_a_background_sets_the_threshold_for_another_sensor(cli):
    rates = cli("evaluate", "chest-id", DATA / "chest-gyro/index.csv", "--json").row["people_in_the_background"]
    assert rates["0"]["impostors_admitted"] < 0.22  # measured 0.16, which is why `enroll` asks for a background
    assert rates["3"]["impostors_admitted"] < 0.04  # measured 0.017
    assert rates["3"]["wearers_refused"] < 0.1  # measured 0 of 42


@needs_data
@pytest.mark.parametrize("others", [("--background",), ("Ben",)], ids=["background", "another wearer"])
def test_other_people_in_a_stored_gallery_keep_strangers_out(cli, others):
    def recording(number, part=1):
        return DATA / f"chest-gyro/UP-{number:02}_{part}.npz"

    assert "record 3 other people" in cli("enroll", "Ada", recording(1)).out
    assert "other people" not in cli("enroll", *others, *map(recording, (2, 3, 4))).out
    strangers = cli("verify", "Ada", *(recording(number, 2) for number in range(6, 22)), "--json", status=None).rows
    assert sum(row["accepted"] for row in strangers) <= 1
    assert cli("verify", "Ada", recording(1, 2), "--json").row["accepted"]


def test_a_wearer_in_the_background_is_pointed_out(cli):
    cli("enroll", "Ada", "sim://chest?person=1")
    assert "looks like Ada's" in cli("enroll", "--background", "sim://chest?person=1&seed=2").err


def test_a_background_counts_only_in_its_own_posture():
    (own,), (other,) = samples_of(wearer(1)), samples_of(wearer(2))

    def advice(posture):
        background = [("1", "", replace(other, posture=posture))]
        return chest_promise(Recogniser([("Ada", "", replace(own, posture="sitting"))], background=background))

    assert not advice("sitting")
    assert "other people sitting" in advice("lying")[0]


def test_a_model_with_the_published_networks_still_verifies():
    model = load_model(ROOT / "tests/fixtures/chest-published.tflite")
    recogniser = Recogniser([("wearer", "", sample) for sample in samples_of(wearer())], models=[model])
    own, other = (recogniser.verify("wearer", samples_of(wearer(person, 2))) for person in (1, 2))
    assert (own.accepted, other.accepted) == (True, False)


@pytest.mark.slow
def test_a_live_wearer_is_checked_until_ctrl_c(cli, monkeypatch):
    from lifesign.tools.commands import identity

    cli("enroll", "Ada", "sim://chest")
    monkeypatch.setattr(i2c.smbus2, "SMBus", lambda number: ImuBus("mpu6050", wearer(seed=2)))
    monkeypatch.setattr(i2c, "_POLL_S", 0.02)
    checks, report = [], identity.report

    def report_twice(*arguments):
        report(*arguments)
        checks.append(arguments)
        if len(checks) == 2:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(identity, "report", report_twice)
    rows = cli("verify", "Ada", "i2c://1/0x68", "--json", status=None).rows
    assert len(rows) == 3
    assert rows[2] == rows[1], json.dumps(rows)


@needs_data
@pytest.mark.parametrize("signs", [(1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
def test_a_flipped_sensor_scores_the_same(signs):
    recogniser, probe = enrolled(load("scg/s0003_r001.npz")), load("scg/s0003_r002.npz")
    upright, flipped = (
        recogniser.verify("wearer", samples_of(replace(probe, acc=probe.acc * turn))) for turn in (1, signs)
    )
    assert flipped.score == pytest.approx(upright.score, abs=0.05)
    # This recording lies near the threshold, so it is held against a stranger's: measured 4.5 and -9.2.
    stranger = recogniser.verify("wearer", samples_of(load("scg/s0002_r002.npz")))
    assert flipped.score > stranger.score + 5
    assert not stranger.accepted


@needs_data
def test_real_postures():
    paths = sorted((DATA / "posture").glob("p*.npz"))
    hits = [recognise_posture(load(path).head(60)).label in path.name for path in paths]
    # Measured 30 of 30, some narrowly. Never telling sitting from standing would give 24.
    assert np.mean(hits) > 0.85


@needs_data
def test_people_on_their_backs_are_lying():
    paths = sorted((DATA / "scg").glob("*.npz"))[::5]
    hits = [recognise_posture(load(path).between(30, 40)).label == "lying" for path in paths]
    assert np.mean(hits) > 0.9  # measured 60 of 60


@needs_data
@pytest.mark.slow
def test_templates_on_people_unseen_in_training(cli):
    figures = cli(
        "evaluate",
        "chest-id",
        DATA / "scg/index.csv",
        "--method",
        "templates",
        "--tested-folds",
        1,
        "--json",
        "--plot",
        "eer.png",
    ).row
    rates = figures["equal_error_rate"]
    assert max(rates["templates"]["20 s"], rates["templates"]["5 s"]) < 0.16
    assert {"per-user SVM", "spectral distance"} <= rates.keys()
    assert figures["short_probes_without_heartbeat"] < 0.05
    assert set(figures["enrolled_on"]) >= {"one day", "two days"}

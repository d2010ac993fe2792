import re
import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lifesign.edge.frontend import clouds, echoes
from lifesign.edge.life.settings import BAND_PER_MIN, Settings
from lifesign.edge.signals import Echo, ImuTrack
from lifesign.edge.sim import simulate
from lifesign.edge.sources import Source, open_source, pacing
from lifesign.edge.units.watch import liveness
from lifesign.edge.units.watch.page import Notices, watch_view
from lifesign.edge.units.watch.unit import Watch
from lifesign.edge.units.web.view import news

from support import DATA, ROOT, needs_data, serving_command

pytestmark = pytest.mark.slow
SETS = """activity chest-gyro cw24 everyday falls60 gait-id gait-style heart-radar heart-sounds life/a121 life/ofdm28
    life/uwb life/x4 points posture scg wall""".split()  # noqa: SIM905


def watched(source):
    """What a browser would get once the source has ended."""
    unit = Watch(Settings(None, 0.01, False, BAND_PER_MIN), lambda *_: None)
    unit.run(pacing.in_real_time(source, 1e6))
    parts = news(watch_view(unit, "source", Notices()), {})["parts"]
    return unit, {name: part.get("html", part) for name, part in parts.items()}


def test_the_page_shows_a_breather_and_then_that_it_lost_its_unit(page, look):
    with serving_command("watch", "sim://breathing?seconds=600", "--speed", 4, "--page", 0) as (process, address):
        page.goto(address)
        page.get_by_text("m, breathing 1").wait_for()
        assert "at 1.2" in page.inner_text("#trace")
        assert [page.is_visible(f"#{name}") for name in ("ranges", "rhythms", "speeds")] == [True, True, False]
        look("watch")

        process.send_signal(signal.SIGSTOP)  # as when the Wi-Fi goes: nothing is refused, and nothing comes
        page.get_by_text("No connection to the unit").wait_for()
        assert not page.get_by_text("person at").is_visible()
        look("watch-lost")
        process.send_signal(signal.SIGCONT)
        page.get_by_text("person at").wait_for()
        process.terminate()
        out, err = process.communicate()
    assert (process.returncode, "breathing: person at 1.2" in out, "Traceback" in err) == (0, True, False)


def test_the_page_shows_people_from_above(page, look):
    with serving_command("watch", "sim://story?acts=walk,turn/wait", "--speed", 2, "--page", 0) as (_, address):
        page.goto(address)
        page.get_by_text("2 people").wait_for()
        assert page.locator("#above .walker").count() == 2
        look("watch-tracks")


def test_a_source_of_points_and_an_echo_show_people_too():
    for source, words in (
        (clouds(simulate("crossing").chunks), "2 people"),
        (echoes(simulate("breathing", seconds=5).chunks), "range alone"),
    ):
        assert words in watched(Source(source))[1]["above"]
    assert watched(Source(simulate("rubble", seconds=2).chunks))[1]["above"] == ""


@pytest.mark.parametrize(
    ("name", "strips", "answer"),
    [
        ("sim://fall", {"ranges", "speeds"}, "fall"),
        ("sim://heart", {"ranges", "rhythms"}, "heart 7"),
        ("sim://rubble?seconds=20", {"ranges", "rhythms"}, "person at"),
        ("sim://chest?seconds=8", {"rhythms"}, "lying"),
    ],
)
def test_every_kind_of_scene_gets_its_pictures_and_its_answer(name, strips, answer):
    with open_source(name) as source:
        _, parts = watched(source)
    assert {"ranges", "speeds", "rhythms"} & set(parts) == strips
    assert answer in parts["answers"]
    assert "<polyline" in parts["trace"]
    assert ("Comb" in parts["health"]) == ("rubble" in name)
    assert "worry" not in parts["health"]


@pytest.mark.parametrize(
    "name", [*(f"{kind}.sigmf-meta" for kind in ("raw", "uart", "comb", "echo", "imu")), "spectrogram.npz"]
)
def test_every_kind_of_recording_plays(cli, name):
    rows = cli("watch", ROOT / "tests/fixtures" / name, "--page", 0, "--seconds", 60, "--speed", 1e6, "--json").rows
    assert rows[-1]["job"] in ("breathing", "heart", "activity", "posture")


def test_faults_show_in_the_signals_health():
    chunks = list(simulate("breathing", seconds=3).chunks)
    chunks[-2] = replace(chunks[-2], whole=np.arange(10) > 2)
    chunks[-1] = replace(chunks[-1], adc=(chunks[-1].adc * 99.0).clip(-32768, 32767).astype(np.int16))
    _, parts = watched(Source(iter(chunks)))
    assert all(words in parts["health"] for words in ("3 of 60", "lower the gain"))
    assert parts["ranges"]["columns"].count(None) == 1

    comb = [replace(chunk, adc=0 * chunk.adc) for chunk in simulate("rubble", seconds=2).chunks]
    assert "not found" in watched(Source(iter(comb)))[1]["health"]

    track = ImuTrack.join(simulate("chest", seconds=3).chunks)
    kept = np.arange(600) // 10 != 30
    assert "10 of 600" in watched(Source(iter([ImuTrack(track.time_s[kept], track.acc[kept])])))[1]["health"]


def test_a_cw_radar_shows_speeds_and_a_dead_one_no_answer():
    time_s = np.arange(8000) / 2000
    unit, parts = watched(Source(iter([Echo(np.exp(2j * np.pi * 160 * time_s)[:, None], 2000, None, 24e9)])))
    picture = unit._speeds.whole()
    assert picture.velocity_mps[picture.power_db[:, -1].argmax()] == pytest.approx(1, abs=0.1)
    assert "ranges" not in parts
    assert "inconclusive" in watched(Source(iter([Echo(np.full((200, 3), np.nan, complex), 10)])))[1]["answers"]


def test_a_recording_plays_in_real_time(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(pacing.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(pacing.time, "sleep", lambda seconds: clock.__setitem__(0, clock[0] + seconds))
    echo = Echo(np.arange(300.0)[:, None] + 0j, 100)
    arrivals = [(clock[0], piece) for piece in pacing.in_real_time(Source(iter([echo])), 2)]
    assert [time_s for time_s, _ in arrivals] == pytest.approx(0.05 * np.arange(1, 31))
    assert np.array_equal(Echo.join(piece for _, piece in arrivals).iq, echo.iq)


@needs_data
@pytest.mark.parametrize("folder", SETS)
def test_a_file_of_every_real_set_plays(cli, folder):
    path = min((DATA / folder).glob("*.wav" if folder in ("cw24", "heart-sounds") else "*.npz"))
    done = cli("watch", path, "--page", 0, "--seconds", 12, "--speed", 1e6, "--json")
    assert bool(done.rows) == (folder != "points")


@pytest.mark.parametrize("rate_hz", [6, 25, 50])
def test_an_imu_whose_rate_wobbles(rate_hz):
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.95, 1.05, 12 * rate_hz)) / rate_hz
    track = ImuTrack(time_s, np.random.default_rng(0).normal([9.8, 0, 0], 0.01, (len(time_s), 3)))
    assert None not in watched(Source(iter([track])))[1]["rhythms"]["columns"][-9:]


def breather(seconds=25):
    return Echo.join(echoes(simulate("rubble", seconds=seconds).chunks))


SPOILT = {
    "lost": lambda iq: iq * np.nan,
    "zeros": lambda iq: iq * 0,
    "frozen": lambda iq: iq[:1].repeat(len(iq), 0),
    "only noise": lambda iq: 1e-3 * iq * np.exp(1j * np.random.default_rng(0).uniform(0, 7, iq.shape)),
}


def after(unit, chunks, seen):
    """Notes what the page shows once these chunks are in, as if an answer had just been found."""
    yield from chunks
    unit._answer()
    seen.append(news(watch_view(unit, "source", Notices()), {}))


@pytest.mark.parametrize("spoil", SPOILT)
def test_an_answer_goes_with_the_good_data_and_begins_afresh(spoil):
    echo, seen, unit = breather(), [], Watch(Settings(), lambda *_: None)
    bad = replace(echo, iq=SPOILT[spoil](echo.head(3.5).iq))
    stages = (pacing.in_real_time(Source(iter([part])), 1e6) for part in (echo, bad, echo.head(2)))
    unit.run(chunk for stage in stages for chunk in after(unit, stage, seen))
    assert ["person" in each["parts"]["answers"]["html"] for each in seen] == [True, False, False]
    assert [bool(each["trouble"]) for each in seen] == [False, True, False]


@pytest.mark.parametrize(("scene", "is_frozen"), [("rubble", False), ("rubble", True), ("breathing", False)])
def test_a_radar_that_sends_nothing_good_withdraws_its_answer(scene, is_frozen):
    chunks, seen, unit = list(simulate(scene, seconds=28).chunks), [], Watch(Settings(), lambda *_: None)
    rng, cut = np.random.default_rng(0), len(chunks) * 6 // 7
    off = [replace(each, adc=rng.normal(0, 8, each.adc.shape).astype(np.int16)) for each in chunks[cut:]]
    if is_frozen:
        off = [replace(each, adc=chunks[cut].adc[:1].repeat(len(each.adc), 0)) for each in off]
    unit.run(chunk for stage in (chunks[:cut], off) for chunk in after(unit, stage, seen))
    assert ["person" in each["parts"]["answers"]["html"] for each in seen] == [True, False]


@pytest.mark.parametrize("stall_s", [0, 9])
def test_a_pipe_that_closes_leaves_no_live_answer(monkeypatch, stall_s):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(liveness, "time", clock)

    unit = Watch(Settings(), lambda *_: None)

    def piped():
        yield breather(15)
        unit._answer()
        clock.monotonic = lambda: stall_s

    unit.run(Source(piped(), live=True))
    answers = news(watch_view(unit, "source", Notices()), {})["parts"]["answers"]["html"]
    assert 'class="verdict person"' not in answers
    assert ("broke off" if stall_s else "too little came for a rate") in answers


def test_one_posture_is_one_event_however_seldom_it_is_judged():
    unit, track = Watch(Settings(), lambda *_: None), ImuTrack.join(simulate("chest", seconds=40).chunks)
    unit.run(chunk for start_s in (0, 20) for chunk in after(unit, [track.between(start_s, start_s + 20)], []))
    assert [event.label for event in unit.events.latest] == ["lying"]


def test_a_fall_stays_in_the_list_and_labels_are_words():
    with open_source("sim://story?acts=walk,sit_down,stand_up,fall,wait,wait") as source:
        _, parts = watched(source)
    assert "fall" not in parts["answers"]
    assert all(words in parts["events"] for words in ("fall, confirmed", "walking"))
    assert "_" not in re.sub("<.*?>", "", parts["events"])

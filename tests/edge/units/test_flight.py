"""The search unit against the stand-in drone, with a live radar that each test feeds by hand."""

import contextlib
import queue
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.sim.devices.autopilot import SYSTEM, Drone
from lifesign.edge.sim.trials import KINDS
from lifesign.edge.sources import Source, save
from lifesign.edge.units.search import faults, feed, unit
from lifesign.edge.units.search.flight import autopilot, outbox, stays, telemetry
from lifesign.edge.units.search.survey import Survey, read_spots

from support import wait_until

FAULT = "lifesign: RADAR FAULT"


def minute(seed, person=False):
    return KINDS["clear breather, +10 dB" if person else "noise"](np.random.default_rng(seed))


def quiet(seconds):
    """One still scene, for as long as is wanted."""
    echo, rng = minute(2), np.random.default_rng(0)
    noise = rng.normal(size=(round(seconds * echo.rate_hz), echo.iq.shape[1], 2)) @ [1, 1j] / np.sqrt(2)
    return replace(echo, iq=echo.iq.mean(0) + noise * echo.iq.std(0))


def breathing(echo, from_s):
    time_s, iq = np.arange(len(echo.iq)) / echo.rate_hz, echo.iq.copy()
    phase_rad = 2 * np.pi * 0.25 * time_s + 2 * np.sin(time_s / 5)
    iq[:, iq.shape[1] // 2] += 5 * iq.std(0).mean() * np.sin(phase_rad) * (time_s > from_s)
    return replace(echo, iq=iq)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(stays, "SETTLE_S", 0.4)
    monkeypatch.setattr(telemetry, "STALE_S", 3.0)
    monkeypatch.setattr(feed, "STALL_S", 600.0)
    monkeypatch.setattr(faults, "START_S", 600.0)
    monkeypatch.setattr(outbox, "_COPY_GAP_S", 0.05)
    monkeypatch.setattr(outbox, "_TEXT_GAP_S", 0.02)
    monkeypatch.setattr(autopilot, "_RECONNECT_S", 0.1)


class Flight:
    def __init__(self, drone, link, folder):
        self.drone, self.link, self.folder = drone, link, folder
        self.lines, self.fault, self.radar = [], None, queue.Queue()
        self.thread = threading.Thread(target=self._search, daemon=True)

    def _chunks(self):
        while (chunk := self.radar.get()) is not None:
            yield chunk
            self.radar.task_done()

    def _search(self):
        try:
            unit.Search(Survey(self.folder), self.lines.append, "radar", self.link).run(
                Source(self._chunks(), live=True)
            )
        except (OSError, ValueError) as fault:
            self.fault = fault

    def give(self, echo):
        self.radar.put(echo)
        wait_until(lambda: not self.radar.unfinished_tasks)

    def go(self, state, platform):
        self.drone.state = state
        wait_until(lambda: self.link.stay().platform == platform)

    def heard(self, words):
        return [text for _, text in self.drone.texts if words in text]

    def hears(self, words):
        wait_until(lambda: self.heard(words))

    def end(self):
        self.radar.put(None)
        wait_until(lambda: not self.thread.is_alive())
        return read_spots(self.folder)


@pytest.fixture
def fly(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(flavour="ardupilot", tcp=False, **settings):
            drone = Drone(flavour=flavour, tcp=tcp)
            vars(drone).update(settings)
            stack.enter_context(drone)
            flight = Flight(drone, stack.enter_context(autopilot.Autopilot(drone.address)), tmp_path)
            flight.thread.start()
            stack.callback(flight.end)
            return flight

        yield start


def test_each_landing_and_hover_is_a_spot_with_its_place(fly):
    flight = fly(height_m=2.5)
    flight.give(minute(3, person=True).head(20))  # on the way
    flight.go("landed", "landed")
    where = flight.drone.latitude_deg
    flight.give(minute(1, person=True))
    flight.go("flying", "moving")
    flight.go("hovering", "hovering")
    flight.give(minute(2))
    spots = flight.end()
    assert [(spot["verdict"], spot["platform"], spot["height_m"], spot["gps_error_m"]) for spot in spots] == [
        ("person", "landed", 0, 1.2),
        ("none", "hovering", 2.5, 1.2),
    ]
    assert spots[0]["latitude_deg"] == pytest.approx(where, abs=1e-6)
    flight.hears("Spot 2: no breathing found in 60 s")
    assert {severity for severity, text in flight.drone.texts if "Spot 1: PERSON at " in text} == {outbox.ALERT}
    assert (SYSTEM, 191) in flight.drone.senders


@pytest.mark.parametrize(("pace", "verdict"), [(1, "inconclusive"), (0.6, "person")])
@pytest.mark.slow
def test_a_rhythm_that_the_attitude_shares_is_the_drones(fly, pace, verdict):
    """The two are matched by the clock, so this echo comes in real time. At another `pace`, they differ."""

    def rocking(time_s):
        return np.sin(np.pi * time_s + np.sin(time_s / 2))

    flight, echo, started = fly(), quiet(21), time.monotonic()
    flight.drone.roll_rad = lambda now: 0.01 * rocking(pace * (now - started))
    flight.go("landed", "landed")
    first_s = time.monotonic() - started
    echo.iq[:, 2] += 5 * echo.iq.std(0).mean() * rocking(first_s + np.arange(len(echo.iq)) / echo.rate_hz)
    for second, iq in enumerate(np.split(echo.iq, 21), 1):
        time.sleep(max(0, started + first_s + second - time.monotonic()))
        flight.give(replace(echo, iq=iq))
    assert [spot["verdict"] for spot in flight.end()] == [verdict]


def test_a_find_and_its_refinement_arrive_when_the_radio_returns(fly):
    flight = fly()
    flight.go("landed", "landed")
    flight.drone.radio_up = False
    flight.give(breathing(quiet(65), 0))
    wait_until(lambda: len(flight.lines) == 2 and not flight.link.outbox.is_ground_heard(time.monotonic()))
    assert not flight.heard("PERSON")
    flight.drone.radio_up = True
    wait_until(lambda: len(set(flight.heard("Spot 1: PERSON"))) == 2)
    flight.hears(", 60 s")


def test_px4_passes_no_ground_heartbeat_so_finds_are_repeated(fly, monkeypatch):
    monkeypatch.setattr(outbox, "REMINDER_S", 0.3)
    flight = fly("px4", radio_up=False)
    flight.go("landed", "landed")
    flight.give(minute(1, person=True).head(40))
    wait_until(lambda: flight.lines and flight.link.outbox.is_delivered())
    flight.drone.radio_up = True
    flight.hears("Spot 1: PERSON")


def test_the_unit_waits_at_its_end_for_a_radio_that_is_down(monkeypatch):
    monkeypatch.setattr(autopilot, "_FLUSH_S", 0.0)
    with Drone() as drone:
        with autopilot.Autopilot(drone.address) as link:
            drone.state = "landed"
            wait_until(lambda: link.stay().is_still)
            drone.radio_up = False
            wait_until(lambda: not link.outbox.is_ground_heard(time.monotonic()))
            link.outbox.post("spot 1", "Spot 1: PERSON", outbox.ALERT)
            threading.Timer(0.5, setattr, (drone, "radio_up", True)).start()
        assert (outbox.ALERT, "Spot 1: PERSON") in drone.texts


@pytest.mark.parametrize(("state", "platform"), [("landed", "landed"), ("flying", "moving")])
def test_a_stalled_radar_is_a_fault_on_the_ground_and_in_the_air(fly, monkeypatch, state, platform):
    flight = fly()
    flight.go(state, platform)
    flight.give(minute(2).head(25))
    monkeypatch.setattr(feed, "STALL_S", 0.3)
    flight.hears(FAULT)
    spots = flight.end()
    assert "gave nothing" in str(flight.fault)
    assert [(spot["verdict"], spot["observed_s"]) for spot in spots] == [("inconclusive", 25)] * (state == "landed")


def test_a_stall_is_told_while_a_look_is_computed(fly, monkeypatch):
    release, verdicts = threading.Event(), unit.verdicts
    monkeypatch.setattr(unit, "verdicts", lambda *arguments: release.wait(60) and verdicts(*arguments))
    flight = fly()
    flight.go("landed", "landed")
    flight.give(minute(2).head(12))
    monkeypatch.setattr(feed, "STALL_S", 0.3)
    flight.hears(FAULT)
    assert not flight.lines
    release.set()


def test_a_vanished_comb_is_a_fault_until_it_returns(fly):
    flight, echo = fly(), minute(2)
    flight.go("landed", "landed")
    flight.give(echo.head(50))
    flight.give(replace(echo, iq=echo.iq * np.nan))
    flight.hears(f"{FAULT}, no signal")
    flight.drone.texts.clear()
    flight.give(minute(1, person=True).head(40))
    flight.hears("radar is working")
    spots = flight.end()
    assert [spot["verdict"] for spot in spots] == ["none", "person"]
    assert 49 <= spots[0]["observed_s"] <= 50


@pytest.mark.parametrize("death", ["ends", "stalls", "missing"])
def test_the_command_tells_of_a_dead_radar_and_exits_with_2(cli, monkeypatch, death):
    release = threading.Event()

    def chunks():
        yield minute(2).head(5)
        release.wait(60 * (death == "stalls"))

    @contextlib.contextmanager
    def open_source(*_):
        with contextlib.closing(chunks()) as stream:
            yield Source(stream, live=True)

    if death != "missing":
        monkeypatch.setattr(faults, "open_source", open_source)
    monkeypatch.setattr(feed, "STALL_S", 0.3 if death == "stalls" else 600)
    with Drone() as drone:
        error = cli("search", "radar.npz", "--mavlink", drone.address, status=2).err
        wait_until(lambda: any(text.startswith(FAULT) for _, text in drone.texts))
    release.set()
    assert {"ends": "stream has ended", "stalls": "gave nothing", "missing": "no such file"}[death] in error


def test_a_live_source_may_end_without_an_autopilot_or_when_its_time_is_up(tmp_path):
    unit.Search(Survey(tmp_path), lambda spot: None).run(Source(iter([minute(2).head(5)]), live=True))
    with Drone() as drone, autopilot.Autopilot(drone.address) as link:
        search = unit.Search(Survey(tmp_path), lambda spot: None, autopilot=link)
        search.run(Source(iter([minute(2).head(5)]), live=True), seconds=5)


@pytest.mark.parametrize(
    ("rest", "motion", "has_fix"),
    [("landed", "carried", True), ("landed", "carried", False), ("hovering", "creeping", True)],
)
def test_a_new_place_is_a_new_spot(fly, rest, motion, has_fix):
    flight = fly(state=rest, has_fix=has_fix)
    flight.go(rest, rest)
    flight.give(minute(2).head(52))
    flight.go(motion, "moving")
    flight.give(minute(3).head(5))
    flight.go(rest, rest)
    flight.give(minute(4, person=True).head(40))
    assert [spot["verdict"] for spot in flight.end()] == ["none", "person"]


def test_gps_jitter_is_no_new_place_but_a_long_way_is(fly):
    flight = fly(state="landed", gps_jitter_m=1.5)
    flight.go("landed", "landed")
    number = flight.link.stay().number
    fixes, send_gps = [], flight.drone._send_gps
    flight.drone._send_gps = lambda *arguments: fixes.append(send_gps(*arguments))
    wait_until(lambda: len(fixes) >= 30)
    assert flight.link.stay().number == number
    flight.drone.latitude_deg += 1e-4
    wait_until(lambda: flight.link.stay().number > number)


def test_the_look_goes_on_and_nothing_takes_a_find_back(fly):
    flight, still = fly(), quiet(330)
    flight.go("landed", "landed")
    echo = replace(still, iq=np.r_[breathing(still, 130).head(210).iq, still.tail(120).iq])
    given_s = 0
    for until_s, words in [(25, "measuring"), (65, "found in 60 s"), (125, "found in 120 s"), (215, "PERSON")]:
        flight.give(echo.head(until_s).tail(until_s - given_s))
        flight.hears(words)
        given_s = until_s
    flight.give(echo.tail(330 - given_s))
    (spot,) = flight.end()
    assert (spot["verdict"], spot["observed_s"], spot["ongoing"]) == ("person", 330, False)
    verdicts = [line["verdict"] for line in flight.lines]
    assert set(verdicts[verdicts.index("person") :]) == {"person"}


@pytest.mark.parametrize("flavour", ["ardupilot", "px4"])
def test_flight_without_gps_never_gives_none(fly, flavour):
    flight = fly(flavour, has_fix=False)
    flight.go("flying", "flying")
    flight.give(minute(2))
    flight.hears("Spot 1: cannot tell, no GPS")
    flight.drone.has_local_position = True
    flight.go("flying", "moving")
    flight.go("hovering", "hovering")
    flight.give(minute(2))
    spots = flight.end()
    assert [(spot["verdict"], spot["latitude_deg"]) for spot in spots] == [("inconclusive", None), ("none", None)]
    assert not flight.heard("Spot 1: no breathing")


def test_a_tcp_router_restarts(fly, capfd):
    flight = fly(tcp=True)
    flight.go("landed", "landed")
    flight.drone.linked = False
    flight.give(minute(1, person=True).head(40))
    wait_until(lambda: flight.lines)
    wait_until(lambda: flight.link.stay().platform == "unknown")
    flight.drone.linked = True
    flight.hears("Spot 1: PERSON")
    assert capfd.readouterr().out == ""


def test_no_autopilot_answers(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(telemetry, "STALE_S", 0.5)
    save([minute(2)], tmp_path / "echo.npz")
    with Drone() as drone:
        drone.has_autopilot = False
        run = cli("search", "echo.npz", "--mavlink", drone.address, "--speed", "100", "--json")
        wait_until(lambda: drone.senders)
    assert "no autopilot answers" in run.err
    assert (run.row["verdict"], run.row["platform"]) == ("inconclusive", "unknown")
    assert drone.senders == {(1, 191)}


def test_a_recording_plays_only_while_the_drone_is_still(tmp_path):
    lines = []
    with Drone() as drone, autopilot.Autopilot(drone.address) as link:
        search = unit.Search(Survey(tmp_path), lines.append, autopilot=link, replay_speed=200)
        threading.Timer(0.5, setattr, (drone, "state", "landed")).start()
        search.run(Source(iter([minute(2)])))
    assert [(spot["verdict"], spot["observed_s"]) for spot in read_spots(tmp_path)] == [("none", 60)]

import contextlib
import os
import socket
import stat
import threading
from dataclasses import replace
from functools import cache

import gpiozero
import pytest
from gpiozero.pins.mock import MockFactory

from lifesign.edge.identity import Gallery, samples_of
from lifesign.edge.sim import simulate
from lifesign.edge.sources import Source
from lifesign.edge.store.writing import read_records
from lifesign.edge.units.door import unit as door
from lifesign.edge.units.door.control import ask_to_enrol
from lifesign.edge.units.door.settings import read_door_file
from lifesign.firmware_cfg import parse, preset

from support import wait_until, with_argument


def small_radar(name):
    """One receiver and few samples, so that the cached visits fit in memory."""
    text = with_argument(preset(f"{name}-18xx").text, "profileCfg", 9, 32 if name == "heart-sound" else 64)
    return parse(text.replace("channelCfg 15", "channelCfg 1"))


DOOR = small_radar("door")
UNIT = '[radar]\nsource = "dca1000://127.0.0.1:9"\n[relay]\npin = 17\nopen_s = 60\n'


@cache
def visit(person, seed=1, cfg=DOOR, **settings):
    return list(simulate("visits", cfg, who=str(person), seed=10 * person + seed, **settings).chunks)


@cache
def entries():
    return [
        (f"person {person}", "", sample)
        for person in (1, 2, 3)
        for seed in (1, 2, 3)
        for sample in samples_of(visit(person, seed))
    ]


class Stop(KeyboardInterrupt):
    pass


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a unit on these streams, one each time that it opens a radar. Gives its events and the relay's states."""
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    monkeypatch.setattr(door, "RETRY_S", 0)
    pin = gpiozero.Device.pin_factory.pin(17)

    def call(*streams, settings="", tables="", enrol=True):
        if enrol:
            Gallery(tmp_path / "people.db").add(entries())
        (tmp_path / "door.toml").write_text(settings + UNIT + tables)
        remaining, events = list(streams), []

        def opened(name, options):
            if not remaining:
                raise Stop
            return contextlib.nullcontext(Source(iter(remaining.pop(0)), live=True))

        monkeypatch.setattr(door, "open_source", opened)
        with pytest.raises(Stop):
            door.Door(
                read_door_file(tmp_path / "door.toml"), lambda event: events.append(event | {"relay": pin.state})
            ).run()
        assert not pin.state
        return [event for event in events if event["event"] != "ready"][:-1], sum(state.state for state in pin.states)

    return call


@pytest.mark.slow
def test_a_member_is_admitted_and_a_stranger_is_not(run, tmp_path):
    # The members repeat an enrolled visit, so that all three lie 1.6 deviations or more from the threshold.
    # How often a new visit is admitted is a rate, and test_identity.py has it.
    events, openings = run(visit(1) + visit(9) + visit(2))
    assert [(event["event"], event["name"]) for event in events] == [
        ("admitted", "person 1"),
        ("refused", None),
        ("admitted", "person 2"),
    ]
    assert openings == 2
    refusal = events[1]
    assert refusal["nearest"] in ("person 1", "person 2", "person 3")
    assert any(each["score"] < each["threshold"] for each in refusal["evidence"].values())
    assert (sorted(refusal["evidence"]), refusal["range_m"]) == (["gait", "heart"], pytest.approx(0.5, abs=0.1))
    assert [record["event"] for record in read_records(tmp_path / "door.jsonl")] == [
        "ready",
        "admitted",
        "refused",
        "admitted",
        "fault",
    ]


@pytest.mark.slow
def test_two_radars(run, tmp_path):
    heart, gait = (small_radar(name) for name in ("heart-sound", "gait"))
    Gallery(tmp_path / "people.db").add(
        (f"person {person}", "", sample)
        for person in (1, 2)
        for seed in (1, 2)
        for cfg in (heart, gait)
        for sample in samples_of(visit(person, seed, cfg))
    )
    events, _ = run(
        visit(1, 2, heart), visit(1, 2, gait), tables='[gait_radar]\nsource = "dca1000://127.0.0.1:9"\n', enrol=False
    )
    assert [(event["name"], event["traits"]) for event in events] == [("person 1", ["gait", "heart"])]


def with_a_lost_frame(chunks):
    return [replace(chunk, whole=chunk.whole & (index != 24)) for index, chunk in enumerate(chunks)]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: visit(1, follower=1), "second person"),
        (lambda: with_a_lost_frame(visit(1)), "frames were lost"),
        (lambda: visit(1)[14:], "no walk"),
        (lambda: visit(1)[:22] + list(simulate("empty", DOOR, seconds=12).chunks), "no heart sounds"),
    ],
)
def test_it_stays_locked(run, make, words):
    events, openings = run(make())
    assert (openings, [event["event"] for event in events]) == (0, ["refused"])
    assert words in events[0]["reason"]


def test_an_empty_gallery_a_damaged_one_and_a_log_that_cannot_be_written(run, tmp_path):
    assert run(visit(1), enrol=False)[0][0]["reason"] == "nobody is enrolled"
    events, openings = run(visit(1), settings='log = "/dev/full"\n')
    assert (openings, events[0]["reason"]) == (0, "the log cannot be written")

    def damaging():
        (tmp_path / "people.db").write_bytes(b"x" * 5000)
        yield from visit(1)

    events, openings = run(damaging(), enrol=False)
    assert openings == 0
    assert "damaged" in events[0]["reason"]


def test_a_gallery_that_is_replaced_by_one_of_its_size_counts_at_once(run, tmp_path):
    Gallery(tmp_path / "other.db").add((name.replace("person", "new"), *rest) for name, *rest in entries())

    def visits():
        yield from visit(1)
        (tmp_path / "other.db").replace(tmp_path / "people.db")
        yield from visit(1)

    assert [event["name"] for event in run(visits())[0]] == ["person 1", "new 1"]


def test_a_dead_radar_locks_the_door_at_once_and_it_recovers(run):
    def dying():
        yield from visit(1)
        raise TimeoutError("the card stopped sending")

    events, openings = run(dying(), visit(2))
    assert [(event["event"], event["relay"]) for event in events] == [
        ("admitted", False),
        ("fault", False),
        ("admitted", False),
    ]
    assert openings == 2


def test_with_a_badge_the_claimed_name_is_verified(run, tmp_path):
    os.mkfifo(tmp_path / "reader")

    def showing(code):
        (tmp_path / "reader").write_text(f"{code}\r\n")
        yield from visit(1)

    def visits():
        yield from showing("11")
        yield from showing("22")
        yield from visit(1)
        yield from showing("33")

    events, _ = run(visits(), tables='[badge]\nreader = "reader"\nnames = { 11 = "person 1", 22 = "person 2" }\n')
    assert [(event["badge"], event["reason"]) for event in events] == [
        ("person 1", None),
        ("person 2", "no match"),
        (None, "no badge was shown"),
        (None, "the badge ending in 33 is unknown"),
    ]


def test_falls_are_reported(run):
    scenes = (simulate("empty", DOOR, seconds=4), simulate("fall", DOOR), simulate("empty", DOOR, seconds=4))
    events, _ = run(
        (chunk for scene in scenes for chunk in scene.chunks), settings="report_falls = true\n", enrol=False
    )
    assert [event["event"] for event in events] == ["fall"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('galery = "x"', "did you mean 'gallery'"),
        ("strangers = 4", "give 1e-06 to 0.5"),
        ('report_falls = "no"', "true or false"),
        ("version = 2", "newer lifesign"),
        ("signal = { light_pin = 17 }", "share a pin"),
    ],
)
def test_a_wrong_setting_is_named(cli, tmp_path, line, words):
    (tmp_path / "door.toml").write_text(f"{line}\n{UNIT}")
    assert words in cli("door", "door.toml", status=2).err


def test_someone_at_the_wrong_distance_is_told_so_once(run):
    events, openings = run(visit(1), tables="[stand]\nrange_m = 1.5\n")
    assert openings == 0
    assert [event["reason"] for event in events] == ["someone stood at 0.5 m, and should stand at 1.5 m"]


def test_the_visitor_is_signalled(run, monkeypatch):
    shown = []
    monkeypatch.setattr(
        door.Signals, "show", lambda self, signal, show=door.Signals.show: (shown.append(signal), show(self, signal))
    )
    run(visit(1) + visit(9), tables="[signal]\nlight_pin = 27\nbuzzer_pin = 22\n")
    assert shown[:4] == ["stand still", "yes", "stand still", "no"]
    assert all(any(state.state for state in gpiozero.Device.pin_factory.pin(pin).states) for pin in (22, 27))


@contextlib.contextmanager
def asking(tmp_path, name, visits):
    """The block begins once the request has been sent, and ends once the asker has heard of every visit."""
    told, unit, is_sent = [], read_door_file(tmp_path / "door.toml"), threading.Event()

    def is_wanted():
        is_sent.set()
        return True

    asker = threading.Thread(target=lambda: told.extend(ask_to_enrol(unit, name, visits, is_wanted)), daemon=True)
    asker.start()
    wait_until(is_sent.is_set)
    yield told
    wait_until(lambda: not asker.is_alive())


def test_the_running_unit_enrols_with_the_relay_off(run, tmp_path):
    heard = {}

    def visitors():
        assert stat.S_IMODE(next(tmp_path.glob(".*.sock")).stat().st_mode) == 0o600
        with asking(tmp_path, "Cy", 2) as heard["Cy"]:
            yield from visit(9) + visit(9, follower=1) + visit(9, 2)
        yield from visit(1)[:1]
        with asking(tmp_path, None, 1) as heard[None]:
            yield from visit(1)  # a member, who is not admitted either
        yield from visit(9)

    events, openings = run(visitors())
    assert [(event["event"], event["name"]) for event in events] == [
        *(("enrolled", "Cy"), ("refused", None), ("enrolled", "Cy"), ("enrolled", None), ("admitted", "Cy"))
    ]
    assert openings == 1
    assert [message["visits_left"] for message in heard["Cy"]] == [2, 1, 1, 0]
    assert "looks like person 1's" in heard[None][-1]["advice"][0]
    assert Gallery(tmp_path / "people.db").background_counts() == {"gait": 1, "heart": 1}


def test_a_request_ends_with_its_asker_and_needs_a_running_unit(run, cli, tmp_path):
    def visitors():
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(str(tmp_path / ".door.sock"))
            link.sendall(b'{"name": "Cy", "visits": 3}\n')
            yield from visit(9)[:2]
        yield from visit(9)[2:]

    events, _ = run(visitors())
    assert [event["event"] for event in events] == ["refused"]
    assert "not running" in cli("enroll", "Cy", "--door", "door.toml", status=2).err


@pytest.mark.parametrize(("chores_s", "messages"), [(3600, 1), (0, 3)], ids=["at once", "again and again"])
def test_systemd_hears_that_the_unit_is_alive(run, monkeypatch, chores_s, messages):
    monkeypatch.setattr(door, "_CHORES_S", chores_s)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0lifesign-test-{os.getpid()}")
        systemd.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@lifesign-test-{os.getpid()}")
        run(visit(1), enrol=False)
        assert [systemd.recv(99) for _ in range(messages)] == [b"READY=1\nWATCHDOG=1"] * messages

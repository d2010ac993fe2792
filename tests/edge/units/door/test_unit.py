import os
import socket
import stat
import subprocess
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import gpiozero
import numpy as np
import pytest

from lifesign.edge.identity import Gallery, Recogniser, samples_of
from lifesign.edge.sim import simulate
from lifesign.edge.store.writing import read_records
from lifesign.edge.units.door import members
from lifesign.edge.units.door import unit as door
from lifesign.edge.units.home import radars, watchdog

from doors import BY_GAIT, DOOR, UNIT, entries, small_radar, visit
from support import start, wait_until


def kinds(events):
    return [event["event"] for event in events]


def test_a_walk_that_suffices_opens_at_once_and_a_required_heart_is_heard_no_longer_than_needed(run):
    (by_gait,), _ = run(visit(1), settings=BY_GAIT)
    assert (by_gait["name"], by_gait["traits"], by_gait["waited_s"]) == (
        "person 1",
        ("gait",),
        pytest.approx(1.6, abs=0.3),
    )
    (by_both,), _ = run(visit(1), enrol=False)
    assert (by_both["traits"], by_both["waited_s"]) == (("gait", "heart"), pytest.approx(6.2, abs=0.5))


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
    assert [(event["name"], event["traits"]) for event in events] == [("person 1", ("gait", "heart"))]


def with_a_lost_frame(chunks):
    return [replace(chunk, whole=chunk.whole & (index != 16)) for index, chunk in enumerate(chunks)]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: visit(1, follower=1), "second person"),
        (lambda: with_a_lost_frame(visit(1)), "frames were lost"),
        (lambda: visit(1)[14:], "no walk"),
        (lambda: visit(1)[:16] + list(simulate("empty", DOOR, seconds=12).chunks), "the person left"),
    ],
)
def test_it_stays_locked(run, make, words):
    events, openings = run(make())
    assert (openings, kinds(events)) == (0, ["refused"])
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


def test_a_slow_fit_holds_nobody_up_and_admits_nobody_who_was_removed(run, tmp_path, monkeypatch):
    may_finish = threading.Event()

    def visits():
        monkeypatch.setattr(members, "PATIENCE_S", 0)
        monkeypatch.setattr(members, "Recogniser", lambda *parts: may_finish.wait() and Recogniser(*parts))
        Gallery(tmp_path / "people.db").remove("person 2")
        yield from visit(1) + visit(2)

    events, openings = run(visits(), settings=BY_GAIT)
    may_finish.set()
    assert ([event["name"] for event in events], openings) == (["person 1", None], 1)


def test_a_unit_that_has_fallen_behind_its_radar_admits_nobody(run, monkeypatch):
    monkeypatch.setattr(door, "LONGEST_LAG_S", 1.5)
    clock = [0.0]
    monkeypatch.setattr(radars, "time", SimpleNamespace(monotonic=lambda: clock[0], sleep=time.sleep))
    monkeypatch.setattr(members.Members, "refresh", lambda *parts, real=members.Members.refresh: slowly(real, *parts))

    def slowly(refresh, *parts):
        clock[0] += 0.2
        refresh(*parts)

    events, openings = run(visit(1), settings=BY_GAIT)
    assert (openings, events[0]["reason"]) == (0, "the unit fell behind its radar; stop its other work")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda chunk: replace(chunk, adc=0 * chunk.adc), "do not change"),
        (lambda chunk: replace(chunk, adc=chunk.adc[:1].repeat(len(chunk.adc), 0)), "do not change"),
        (lambda chunk: replace(chunk, whole=chunk.whole & False), "lack data"),
        (lambda chunk: replace(chunk, whole=np.arange(len(chunk.whole)) % 2 == 0), "lack data"),
    ],
    ids=["zeros", "one frame over and over", "a packet lost in every frame", "in every other"],
)
def test_a_blind_door_says_so_and_says_when_it_sees_again(run, spoil, words):
    empty = list(simulate("empty", DOOR, seconds=7).chunks)
    (fault,), _ = run(empty[:2] + [spoil(chunk) for chunk in empty] + empty, enrol=False)
    assert (kinds(run.events), words in fault["reason"]) == (["ready", "fault", "ready", "fault"], True)


def test_a_door_that_is_blind_from_the_start_is_never_ready(run):
    run([replace(chunk, adc=0 * chunk.adc) for chunk in visit(1)[:4]], enrol=False)
    assert kinds(run.events) == ["fault"]


def test_a_second_radar_that_ends_is_a_fault(run):
    heart, gait = (list(simulate("empty", small_radar(name), seconds=5).chunks) for name in ("heart-sound", "gait"))
    (fault,), _ = run(heart, gait[:2], tables='[gait_radar]\nsource = "dca1000://127.0.0.1:9"\n', enrol=False)
    assert "the radar that sees the walk has stopped" in fault["reason"]


def test_a_radar_that_falls_silent_is_a_fault_and_breaks_the_visit(run, monkeypatch):
    monkeypatch.setattr(watchdog, "EVERY_S", 0.01)

    def stalling():
        yield from visit(1)[:11]
        monkeypatch.setattr(radars, "SILENT_S", 0)
        wait_until(lambda: run.door.journal.fault)
        yield visit(1)[11]
        monkeypatch.setattr(radars, "SILENT_S", 600)
        yield from visit(1)[12:]

    events, openings = run(stalling(), settings=BY_GAIT)
    assert (events[0]["reason"], openings, kinds(run.events)[-2]) == (radars.SILENCE, 0, "ready")


def test_a_closed_standard_output_is_no_fault_and_the_log_is_private(tmp_path):
    (tmp_path / "door.toml").write_text('[radar]\nsource = "sim://empty?seconds=1"\ncfg = "door-18xx"\n')
    for before in ("none", "open to all"):
        reading, writing = os.pipe()
        os.close(reading)
        with start("door", tmp_path / "door.toml", stdout=writing, stderr=subprocess.DEVNULL) as unit:
            os.close(writing)
        assert (unit.returncode, stat.S_IMODE((tmp_path / "door.jsonl").stat().st_mode)) == (0, 0o600), before
        (tmp_path / "door.jsonl").chmod(0o644)
    assert kinds(read_records(tmp_path / "door.jsonl")) == ["ready", "ready"]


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


@pytest.mark.parametrize("setting", ["", "learn = true\n"])
def test_a_door_learns_only_if_told_to_and_only_its_members(run, tmp_path, setting):
    events, _ = run((*visit(1, 4), *visit(9)), settings=BY_GAIT + setting)
    assert [event["name"] for event in events] == ["person 1", None]
    assert Gallery(tmp_path / "people.db").people(learnt=True) == ({"person 1": {"gait": 1}} if setting else {})


def test_falls_are_reported(run):
    scenes = (simulate("empty", DOOR, seconds=4), simulate("fall", DOOR), simulate("empty", DOOR, seconds=4))
    events, _ = run(
        (chunk for scene in scenes for chunk in scene.chunks), settings="report_falls = true\n", enrol=False
    )
    assert kinds(events) == ["fall"]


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


def test_systemd_hears_that_the_unit_is_alive_even_while_the_gallery_is_fitted(run, monkeypatch):
    heard = []
    monkeypatch.setattr(watchdog, "EVERY_S", 0.001)
    monkeypatch.setattr(members, "PATIENCE_S", 0.01)
    monkeypatch.setattr(members, "promise", lambda _: heard.extend(systemd.recv(99) for _ in range(3)))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0lifesign-test-{os.getpid()}")
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@lifesign-test-{os.getpid()}")
        run(visit(1), enrol=False)
        assert [*heard[:3], systemd.recv(99)] == [b"READY=1\nWATCHDOG=1"] * 4

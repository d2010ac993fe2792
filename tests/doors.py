"""Simulated visits, and a door that runs on them."""

import contextlib
from functools import cache

import gpiozero
import pytest
from gpiozero.pins.mock import MockFactory

from lifesign.edge.identity import Gallery, samples_of
from lifesign.edge.sim import simulate
from lifesign.edge.sources import Source
from lifesign.edge.units.door import members
from lifesign.edge.units.door import unit as door
from lifesign.edge.units.home import radars
from lifesign.edge.units.home.settings import read_unit_file
from lifesign.firmware_cfg import parse, preset

from support import with_argument


def small_radar(name):
    """One receiver and few samples, so that the cached visits fit in memory."""
    text = with_argument(preset(f"{name}-18xx").text, "profileCfg", 9, 32 if name == "heart-sound" else 64)
    return parse(text.replace("channelCfg 15", "channelCfg 1"))


DOOR = small_radar("door")
UNIT = '[radar]\nsource = "dca1000://127.0.0.1:9"\n[relay]\npin = 17\nopen_s = 60\n'
BY_GAIT = 'require = ["gait"]\n'


@cache
def visit(person, seed=1, cfg=DOOR, **settings):
    """In chunks of half a second. They arrive in about the twelfth."""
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


def on_any_machine(monkeypatch):
    """With mock pins, and no answer that depends on how fast the test runs."""
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    monkeypatch.setattr(radars, "RETRY_S", 0)
    for module, name in ((radars, "SILENT_S"), (door, "LONGEST_LAG_S"), (members, "PATIENCE_S")):
        monkeypatch.setattr(module, name, 600)
    return gpiozero.Device.pin_factory.pin(17)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a unit on these streams, one each time that it opens a radar. Gives its events and the relay's openings."""
    pin = on_any_machine(monkeypatch)

    def call(*streams, settings="", tables="", enrol=True):
        if enrol:
            Gallery(tmp_path / "people.db").add(entries())
        (tmp_path / "door.toml").write_text(settings + UNIT + tables)
        remaining, call.events = list(streams), []

        def opened(name, options):
            if not remaining:
                raise Stop
            return contextlib.nullcontext(Source(iter(remaining.pop(0)), live=True))

        monkeypatch.setattr(radars, "open_source", opened)
        unit = read_unit_file(tmp_path / "door.toml")
        call.door = door.Door(unit, lambda event: call.events.append(event | {"relay": pin.state}))
        with pytest.raises(Stop):
            call.door.run()
        assert not pin.state
        told = [event for event in call.events if event["event"] != "ready" and event.get("reason") != radars.ENDED]
        return told, sum(state.state for state in pin.states)

    return call

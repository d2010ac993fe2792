import contextlib
import queue
import threading

import gpiozero
import pytest
from gpiozero.pins.mock import MockFactory

from lifesign.edge.identity import Gallery
from lifesign.edge.sim import simulate
from lifesign.edge.sources import Source
from lifesign.edge.units.door import page as door_page
from lifesign.edge.units.door import unit as door
from lifesign.edge.units.door.settings import read_door_file
from lifesign.edge.units.web.server import serving
from lifesign.firmware_cfg import parse, preset

from support import serving_command, wait_until, with_argument

pytestmark = pytest.mark.slow

NAME = '<img src=x onerror=alert(1)> Zoë "O\'Neil"'
PAGE = '[page]\nport = 0\npassword = "open sesame"\n'


class Unit:
    """A door with its page, and a radar that the test feeds."""

    def __init__(self, folder):
        (folder / "door.toml").write_text(f'require = ["gait"]\n[radar]\nsource = "x"\n[relay]\npin = 17\n{PAGE}')
        self.file, self.radar, self.events = read_door_file(folder / "door.toml"), queue.Queue(), []
        self.door = door.Door(self.file, lambda event: (self.events.append(event), self.page.note(event)))
        self.page = door_page.DoorPage(self.file, self.door)
        config = parse(with_argument(preset("door-18xx").text, "channelCfg", 0, 1))
        self.visit = list(simulate("visits", config).chunks)

    def chunks(self):
        while (chunk := self.radar.get()) is not None:
            yield chunk
            self.radar.task_done()

    def give(self, chunks):
        for chunk in chunks:
            self.radar.put(chunk)
        wait_until(lambda: not self.radar.unfinished_tasks)

    def wait_for_a_request(self, is_there=True):
        wait_until(lambda: (self.give(self.visit[-1:]), bool(self.door._control.request) == is_there)[1])


@pytest.fixture
def unit(tmp_path, monkeypatch):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    monkeypatch.setattr(door_page, "_SILENT_S", 600)
    unit = Unit(tmp_path)
    monkeypatch.setattr(door, "open_source", lambda *_: contextlib.nullcontext(Source(unit.chunks(), live=True)))
    thread = threading.Thread(target=unit.door.run, daemon=True)
    thread.start()
    unit.give(unit.visit[-1:])
    with serving(unit.page.view(), unit.file.page) as unit.address:
        yield unit
    unit.radar.put(None)
    thread.join()


def log_in(page, password):
    page.fill("[name=password]", password)
    page.click("text=Log in")


def begin(page, kind, name=None):
    form = page.locator("details", has_text=kind)
    form.locator("summary").click()
    if name:
        form.get_by_label("Name").fill(name)
    form.get_by_label("Visits").fill("1")
    form.locator("button").click()


def test_logging_in_enrolling_visiting_and_removing(unit, page, look):
    page.goto(unit.address)
    log_in(page, "a wrong guess")
    page.get_by_text("That is not the password").wait_for()
    assert not page.is_visible("main")
    look("door-login")
    log_in(page, "open sesame")
    page.get_by_text("Nobody is enrolled yet").wait_for()

    begin(page, "A person", NAME)
    unit.wait_for_a_request()
    unit.give(unit.visit[:9])
    page.get_by_text("m too far").first.wait_for()
    look("door-enrolling")
    unit.give(unit.visit[9:22])
    page.get_by_text("Stand still for 10 s").first.wait_for()
    unit.give(unit.visit[22:])
    page.get_by_text(f"Enrolled {NAME}", exact=True).wait_for()
    page.locator("#promise >> text=stricter than it need be").wait_for()
    assert list(Gallery(unit.file.gallery).people()) == [NAME]
    assert not any(state.state for state in gpiozero.Device.pin_factory.pin(17).states)

    begin(page, "The background")
    unit.wait_for_a_request()
    unit.give(unit.visit)
    page.get_by_text("a member in the background").first.wait_for()
    unit.give(unit.visit[16:])  # someone stands there who did not walk up
    page.locator("#visits >> text=refused").wait_for()
    assert unit.events[-1]["reason"] in page.inner_text("#visits")
    assert page.locator("img").count() == 0
    look("door")

    page.on("dialog", lambda dialog: dialog.accept())
    for listed in (2, 1):
        page.wait_for_function(f"() => document.querySelectorAll('#people button').length === {listed}")
        page.locator("#people button").first.click()
    page.locator("#people >> text=The background").wait_for(state="detached")
    assert Gallery(unit.file.gallery).entries() == Gallery(unit.file.gallery).background() == []
    page.click("text=Log out")
    page.locator("#login").wait_for()
    assert "refused" not in page.inner_html("main")


def test_an_enrolment_ends_with_its_browser_or_on_request(unit, monkeypatch):
    actions = unit.page.view().actions
    actions["enrol"]({"name": "Ada", "visits": "3"})
    unit.wait_for_a_request()
    with pytest.raises(ValueError, match="under way"):
        actions["background"]({"visits": "3"})
    actions["cancel"]({})
    unit.wait_for_a_request(False)
    unit.page._enrolment.join()

    monkeypatch.setattr(door_page, "ABANDONED_S", 1.0)
    actions["enrol"]({"name": "Ada", "visits": "3"})
    unit.page._enrolment.join()
    unit.give(unit.visit)
    assert (unit.events[-1]["event"], Gallery(unit.file.gallery).entries()) == ("refused", [])
    assert "Stopped after 0 of 3" in unit.page.view().parts()["enrolment"]


def test_the_command_serves_the_page_with_its_log_and_only_with_a_password(cli, tmp_path, page):
    radar = '[radar]\nsource = "sim://visits"\n'
    (tmp_path / "open.toml").write_text(f"{radar}[page]\nport = 0\n")
    assert "needs a password" in cli("door", "open.toml", status=2).err
    (tmp_path / "door.toml").write_text(radar + PAGE)
    old = '{"time": "2026-01-02T03:04:05", "event": "admitted", "name": "Ada"}'
    (tmp_path / "door.jsonl").write_text(f'[1]\n{{"event": "refused", "evidence": 3}}\n{old}\n{{"time": "20')
    with serving_command("door", tmp_path / "door.toml") as (_, address):
        page.goto(address)
        log_in(page, "open sesame")
        page.locator("#visits >> text=Ada").wait_for()

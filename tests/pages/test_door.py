import contextlib
import json
import queue
import threading

import pytest

from lifesign.edge.identity import Gallery
from lifesign.edge.sources import Source
from lifesign.edge.units.door import enrolling
from lifesign.edge.units.door.page.live import DoorPage
from lifesign.edge.units.door.unit import Door
from lifesign.edge.units.home import radars
from lifesign.edge.units.home.settings import read_unit_file
from lifesign.edge.units.web.server import serving

from doors import BY_GAIT, Stop, entries, on_any_machine, visit
from support import serving_command, wait_until

pytestmark = pytest.mark.slow

NAME = '<img src=x onerror=alert(1)> Zoë "O\'Neil"'
PAGE = '[page]\nport = 0\npassword = "open sesame"\n'


class Unit:
    """A door with its page, and a radar that the test feeds."""

    def __init__(self, folder):
        (folder / "password").write_text("open sesame")
        page = '[page]\nport = 0\npassword_file = "password"\n'
        (folder / "door.toml").write_text(f'{BY_GAIT}[radar]\nsource = "x://"\n[relay]\npin = 17\n{page}')
        self.file, self.radar, self.events = read_unit_file(folder / "door.toml"), queue.Queue(), []
        self.door, self.gallery = Door(self.file, self.events.append), Gallery(self.file.gallery)

    def chunks(self):
        while not isinstance(chunk := self.radar.get(), BaseException):
            yield chunk
            self.radar.task_done()
        self.radar.task_done()
        raise chunk

    def give(self, chunks):
        for chunk in chunks:
            self.radar.put(chunk)
        wait_until(lambda: not self.radar.unfinished_tasks)

    def run(self):
        with contextlib.suppress(Stop):
            self.door.run()


@pytest.fixture
def unit(tmp_path, monkeypatch):
    unit = Unit(tmp_path)
    unit.pin = on_any_machine(monkeypatch)
    monkeypatch.setattr(radars, "open_source", lambda *_: contextlib.nullcontext(Source(unit.chunks(), live=True)))
    thread = threading.Thread(target=unit.run, daemon=True)
    thread.start()
    unit.give(visit(1)[-1:])
    with serving(DoorPage(unit.file, unit.door).view, unit.file.page) as unit.address:
        yield unit
    unit.radar.put(Stop())
    thread.join()


def log_in(page, password):
    page.fill("[name=password]", password)
    page.click("text=Log in")


def opened(unit, page):
    page.goto(unit.address)
    log_in(page, "open sesame")
    page.locator("#people p, #people form").first.wait_for()
    return page


def begin(page, kind, name=None, visits=1):
    form = page.locator("details", has_text=kind)
    form.locator("summary").click()
    if name:
        form.get_by_label("Name").fill(name)
    form.get_by_label("Visits").fill(str(visits))
    form.locator("button").click()
    page.get_by_text(f"Visit 1 of {visits}").wait_for()


def test_logging_in_enrolling_visiting_and_removing(unit, page, look):
    page.goto(unit.address)
    log_in(page, "a wrong guess")
    page.get_by_text("That is not the password").wait_for()
    assert not page.is_visible("main")
    look("door-login")
    log_in(page, "open sesame")
    page.get_by_text("Nobody is enrolled yet").wait_for()

    begin(page, "A person", NAME, 2)
    unit.give(visit(1)[:9])
    page.get_by_text("m too far").first.wait_for()
    look("door-enrolling")
    unit.give(visit(1)[9:22])
    page.get_by_text("Stand still", exact=True).wait_for()
    unit.give(visit(1)[22:] + visit(9))
    page.get_by_text("Were these visits").wait_for()
    look("door-confirming")
    page.get_by_role("button", name="Discard", exact=True).last.click()
    page.get_by_text("Visit 2 of 2").wait_for()
    unit.give(visit(1, 2))
    assert unit.gallery.people() == {}
    page.click("text=Store 2 as")
    page.get_by_text(f"Enrolled {NAME}", exact=True).wait_for()
    page.locator("#promise >> text=stricter than it need be").wait_for()
    assert unit.gallery.people() == {NAME: {"gait": 2, "heart": 2}}

    begin(page, "The background")
    unit.give(visit(1))
    page.locator("#enrolment >> text=The door knows this visitor as").wait_for()
    unit.give(visit(9))
    page.click("text=Store 1 as")
    page.locator("#people >> text=The background").wait_for()
    assert not any(state.state for state in unit.pin.states)
    unit.give(visit(1)[-4:] * 4 + visit(1)[16:] + visit(1))  # first, someone stands there who did not walk up
    page.locator("#visits >> text=admitted").wait_for()
    assert "No walk led up to the door. Step back" in page.inner_text("#visits")
    assert not any(word in page.inner_text("main") for word in ("--", "`", "needed", "UTC"))
    assert page.locator("img").count() == 0
    look("door")

    page.on("dialog", lambda dialog: dialog.accept())
    for listed in (2, 1):
        page.wait_for_function(f"() => document.querySelectorAll('#people button').length === {listed}")
        page.locator("#people button").first.click()
    page.locator("#people >> text=The background").wait_for(state="detached")
    assert unit.gallery.entries() == unit.gallery.background() == []
    page.click("text=Log out")
    page.locator("#login").wait_for()
    assert "refused" not in page.inner_html("main")


WAYS_OF_ABANDONING = {
    "closed": lambda unit, page: page.close(),
    "cut off": lambda unit, page: page.context.set_offline(True),
    "logged out": lambda unit, page: (page.click("text=Log out"), page.locator("#login").wait_for()),
    "stopped": lambda unit, page: (
        page.get_by_role("button", name="Stop").click(),
        page.get_by_text("Nothing was stored").wait_for(),
    ),
    "new password": lambda unit, page: (unit.file.folder / "password").write_text("another one"),
    "radar fails": lambda unit, page: unit.give([TimeoutError("silent")]),
    "person removed": lambda unit, page: unit.gallery.remove("Ada"),
}


@pytest.mark.parametrize("way", WAYS_OF_ABANDONING)
def test_an_abandoned_enrolment_stores_no_stranger_though_another_browser_is_open(
    unit, page, browser, way, monkeypatch
):
    unit.gallery.add(("Ada", "", sample) for name, _, sample in entries() if name == "person 1")
    before = unit.gallery.people()
    with browser.new_context() as elsewhere:
        other = opened(unit, elsewhere.new_page())
        begin(opened(unit, page), "A person", "ada", 2)
        other.get_by_text("Someone else is enrolling Ada").wait_for()
        WAYS_OF_ABANDONING[way](unit, page)
        unit.give(visit(9))
        assert unit.events[-1]["event"] == ("held" if way in ("closed", "cut off") else "refused")
        assert elsewhere.request.post(f"{unit.address}do/confirm", data={"visits": "1"}).status in (400, 401)
        monkeypatch.setattr(enrolling, "AWAY_S", 0.5)
        wait_until(lambda: not unit.door.desk.collecting())
        unit.give(visit(9) + visit(1))
    assert unit.gallery.people() == ({} if way == "person removed" else before)
    assert [event["name"] for event in unit.events[-2:]] == [None, None if way == "person removed" else "Ada"]


def test_a_new_password_ends_every_login(unit, page):
    opened(unit, page)
    (unit.file.folder / "password").write_text("another one")
    log_in(page, "open sesame")
    page.get_by_text("That is not the password").wait_for()
    log_in(page, "another one")
    page.get_by_text("Nobody is enrolled yet").wait_for()


def test_a_damaged_gallery_raises_a_banner(unit, page):
    opened(unit, page)
    unit.file.gallery.write_bytes(b"x" * 5000)
    page.locator("#banner >> text=damaged").wait_for()
    assert "--" not in page.inner_text("body")
    unit.file.gallery.unlink()
    page.locator("#banner").wait_for(state="hidden")


def test_older_visits_in_the_browsers_own_time(unit, browser):
    lines = ({"time": f"2026-01-02T03:{n:02}:00+00:00", "event": "admitted", "name": f"guest {n}"} for n in range(40))
    unit.file.log.write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    with browser.new_context(timezone_id="Asia/Tokyo", locale="de-DE") as context:
        page = opened(unit, context.new_page())
        for oldest in (25, 10):
            page.get_by_text(f"guest {oldest}", exact=True).wait_for()
            page.get_by_role("button", name="Older").click()
        page.get_by_text("2.1.2026, 12:00:00").wait_for()


def test_a_rooms_page(tmp_path, page, look):
    radar = '[radar]\nsource = "sim://story?acts=walk,fall,wait,wait,wait,wait,wait,wait,wait,wait,wait"\n'
    (tmp_path / "room.toml").write_text(f"{radar}[page]\nport = 0\n")
    with serving_command("room", tmp_path / "room.toml") as (_, address):
        page.goto(address)
        page.get_by_text("Someone is down").wait_for()
        page.locator("#events >> text=fall").wait_for()
        look("room")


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

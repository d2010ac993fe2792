import itertools
import json

import pytest

from lifesign.edge.sim.devices.autopilot import Drone
from lifesign.edge.sim.sites import Site, simulate_site
from lifesign.edge.units.search.locating.finds import moved_deg, position_of
from lifesign.edge.units.search.survey import read_spots

from support import serving_command

pytestmark = pytest.mark.slow

_BOXES = "(marks) => marks.map((mark) => mark.getBoundingClientRect().toJSON())"


@pytest.fixture
def site(tmp_path):
    """Two people, a second look at one place, a launch pad 150 m away, and a find without a position."""
    spots, _ = simulate_site(Site(people=2, spots=8), seed=1)
    pad = dict(zip(("latitude_deg", "longitude_deg"), moved_deg(position_of(spots[0]), 120, 90), strict=True))
    quiet = spots[0] | {"verdict": "none", "people": [], "reason": "<img src=x onerror=alert(1)>"}
    spots += [quiet | {"spot": 9}, quiet | pad | {"spot": 10}]
    spots += [spots[0] | {"spot": 11, "latitude_deg": None, "longitude_deg": None}]
    (tmp_path / "site").mkdir()
    (tmp_path / "site/spots.jsonl").write_text("".join(json.dumps(spot) + "\n" for spot in spots))
    return tmp_path / "site"


def width_m(page):
    return float(page.get_attribute("svg.map", "viewBox").split()[2])


def test_the_exported_map_shows_the_site_with_no_mark_hidden_and_zooms_and_pans(cli, site, page, look):
    cli("survey", site, "-o", "site.html")
    page.goto(site.with_suffix(".html").as_uri())

    def no_mark_hides_another():
        boxes = page.eval_on_selector_all(".mark:not(.crowded) .body", _BOXES)
        assert len(boxes) == 10 + 2 * 3
        for a, b in itertools.combinations(boxes, 2):
            gaps = (a["left"] - b["right"], b["left"] - a["right"], a["top"] - b["bottom"], b["top"] - a["bottom"])
            assert max(gaps) > -1

    look("survey", no_mark_hides_another)
    assert page.locator("img").count() == 0
    assert all(words in page.inner_text("#off-map") for words in ("spot 11 has no place", "“All”: spot 10"))
    assert (site_m := width_m(page)) < 45
    page.click("text=All")
    assert width_m(page) > 120
    page.click("[data-view=site]")
    page.get_by_label("Zoom in").click()
    assert width_m(page) == pytest.approx(site_m / 1.6)

    before = page.get_attribute("svg.map", "viewBox").split()
    box = page.locator("svg.map").bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 20 + box["width"] / 2, box["y"] + 50, steps=3)
    page.mouse.up()
    left_m = float(page.get_attribute("svg.map", "viewBox").split()[0])
    assert float(before[0]) - left_m == pytest.approx(width_m(page) / 2, rel=0.02)


def test_the_live_page_follows_a_flight_and_measures_on_request(site, page, look):
    with Drone() as drone:
        drone.state = "landed"
        drone.latitude_deg, drone.longitude_deg = moved_deg(position_of(read_spots(site)[0]), 6, 9)
        link = ("--mavlink", drone.address, "--speed", 6)
        with serving_command("search", "sim://rubble?seconds=900", "--survey", site, *link, "--page", 0) as (
            _,
            address,
        ):
            page.goto(address)
            page.locator("#in-hand >> text=person at").wait_for()
            page.locator("#spots >> text=Spot 12").wait_for()
            page.locator("#summary >> text=placed").first.wait_for()
            assert page.get_attribute("g.drone", "visibility") == "visible"
            assert page.locator("#evidence svg").count() == 3
            look("search")

            page.click("text=Measure here")
            page.locator("#spots >> text=Spot 13").wait_for()
            assert not read_spots(site)[11]["ongoing"]
            drone.state = "flying"
            page.get_by_text("Not measuring").wait_for()
            page.click("text=Measure here")
            page.get_by_text("Cannot measure").wait_for()


def test_a_fault_of_the_page_reaches_the_user_before_any_search(cli):
    assert "need --page" in cli("search", "sim://rubble", "--password-file", "secret", status=2).err
    assert "needs a password" in cli("search", "sim://rubble", "--page", "0.0.0.0:0", status=2).err

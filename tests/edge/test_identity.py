import contextlib
import os
import shutil
import sqlite3
import stat
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import cycle
from multiprocessing import get_context

import numpy as np
import pytest

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait import gait_signatures
from lifesign.edge.identity import Gallery, Recogniser, Sample
from lifesign.edge.identity.advice import advice_on, promise, upgrade_advice
from lifesign.edge.identity.textures import texture_parts
from lifesign.edge.models import load_model
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import simulate
from lifesign.firmware_cfg import parse, preset
from lifesign.tools.learning.papers.closed_set import papers_rule
from lifesign.tools.learning.radar_id.backbone import random_filters
from lifesign.tools.learning.radar_id.households import households
from lifesign.tools.learning.radar_id.simulated_people import simulated_sample

from support import DATA, ROOT, needs_data, wait_until, with_argument

ODD_NAMES = ["Robert'); DROP TABLE samples;--", "Zoë 李 <b>$x$</b>", "=1+1", " bo ", "Ada"]
PEOPLE = range(300, 312)


def blob(seed):
    return Sample("gait", np.random.default_rng(seed).random((2, 64, 64)).astype(np.float16))


@cache
def visit(person, number):
    return [simulated_sample(trait, person, number) for trait in ("gait", "heart")]


def test_the_gallery_is_private_keeps_names_as_typed_and_really_erases(tmp_path):
    gallery = Gallery(tmp_path / "new/people.db")
    assert gallery.entries() == []
    gallery.add((name, "", blob(seed)) for seed, name in enumerate(ODD_NAMES))
    gallery.add([("Ada", "", blob(9))])
    assert stat.S_IMODE(gallery.path.stat().st_mode) == 0o600
    assert sorted(gallery.people()) == sorted(ODD_NAMES)
    assert gallery.people()["Ada"] == {"gait": 2}
    traces = (ODD_NAMES[1].encode(), blob(1).signatures.tobytes()[9000:9040])
    assert all(trace in gallery.path.read_bytes() for trace in traces)
    gallery.remove(ODD_NAMES[1])
    assert not any(trace in path.read_bytes() for trace in traces for path in gallery.path.parent.iterdir())
    assert np.array_equal(gallery.entries()[0][2].signatures, blob(0).signatures)


@pytest.mark.parametrize("is_old", [False, True], ids=["just written", "written long ago"])
@pytest.mark.parametrize("put", [shutil.copy2, os.replace], ids=["copied over", "renamed over"])
@pytest.mark.parametrize(
    "other",
    [("Ben", 0, 1), ("Ada", 2, 1), ("Ada", 0, 2)],
    ids=["another name", "another recording", "another background"],
)
def test_a_gallery_that_takes_anothers_place_is_noticed(tmp_path, monkeypatch, other, put, is_old):
    gallery, twin = Gallery(tmp_path / "people.db"), Gallery(tmp_path / "twin.db")
    for each, (name, own, background) in ((gallery, ("Ada", 0, 1)), (twin, other)):
        each.add([(name, "", blob(own))])
        each.add_background([("1", "", blob(background))])
        os.utime(each.path, (0, 0))
    if is_old:
        probe = tmp_path / "clock"
        wait_until(lambda: probe.touch() or probe.stat().st_ctime_ns > twin.path.stat().st_ctime_ns)
        monkeypatch.setattr("lifesign.edge.identity.gallery._COARSEST_TICK_S", -1)
    before = gallery.revision()
    assert Gallery(gallery.path).revision() == before
    put(twin.path, gallery.path)
    assert gallery.revision() != before


def test_a_gallery_at_rest_is_read_once(tmp_path, monkeypatch):
    monkeypatch.setattr("lifesign.edge.identity.gallery._COARSEST_TICK_S", -1)
    gallery = Gallery(tmp_path / "people.db")
    gallery.add([("Ada", "", blob(0))])
    before = gallery.revision()
    monkeypatch.delattr(sqlite3, "connect")
    assert gallery.revision() == before


def test_two_processes_enrol_at_once(tmp_path):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(
            pool.map(
                Gallery(tmp_path / "people.db").add, [[(f"p{number % 2}", "", blob(number))] for number in range(60)]
            )
        )
    assert Gallery(tmp_path / "people.db").people() == {"p0": {"gait": 30}, "p1": {"gait": 30}}


@pytest.mark.parametrize("spelling", ["ada", " ADA ", "A\u200bda", "\uff21da", "Ada\ufe0f"])
def test_a_name_is_one_person_however_it_is_spelt(tmp_path, spelling):
    gallery = Gallery(tmp_path / "people.db")
    gallery.add([("Ada", "", blob(0)), (spelling, "", blob(1)), ("Adam", "", blob(2))])
    assert gallery.people() == {"Ada": {"gait": 2}, "Adam": {"gait": 1}}
    with contextlib.closing(sqlite3.connect(gallery.path)) as database, database:  # as a release could store it
        database.execute("UPDATE samples SET name = ? WHERE id = 2", (spelling,))
    assert len(gallery.people()) == 3
    gallery.remove(spelling)
    assert list(gallery.people()) == ["Adam"]


@pytest.mark.parametrize("name", ["", " ", "\u200b\u2060", "\u3164", "\u2800\u00ad", "\u0301", "\x07", "\U000e0041"])
def test_a_name_that_cannot_be_seen_is_refused(tmp_path, name):
    with pytest.raises(ValueError, match="can be seen"):
        Gallery(tmp_path / "people.db").add([(name, "", blob(0))])


@pytest.mark.slow
def test_one_person_who_walks_again_and_again_is_no_background():
    def is_promised(members, walkers):
        unnamed = [(person, number) for person in walkers for number in range(12 // len(walkers))]
        background = [(str(each), "", simulated_sample("gait", *each)) for each in unnamed]
        return "%" in promise(Recogniser(entries_of(*members, traits=1), background=background))[0]

    assert sum(is_promised(PEOPLE[first : first + 2], [PEOPLE[first + 6]]) for first in range(4)) <= 1
    assert sum(is_promised(PEOPLE[first : first + 2], PEOPLE[6:10]) for first in range(4)) >= 3


def test_a_newer_gallery_is_left_alone(tmp_path):
    gallery = Gallery(tmp_path / "people.db")
    gallery.add([("Ada", "", blob(0))])
    sqlite3.connect(gallery.path).execute("PRAGMA user_version = 99").connection.close()
    with pytest.raises(ValueError, match="newer lifesign"):
        gallery.add([("Bo", "", blob(1))])


@pytest.mark.parametrize(
    ("gait", "heart", "chosen"),
    [
        ([0.6, 0.4, 0], [0.1, 0.7, 0.2], 1),
        ([0.4, 0.3, 0.3], [0.02, 0.03, 0.95], 2),
        ([0.4, 0.3, 0.3], [0.1, 0.1, 0.8], None),
    ],
)
def test_the_papers_rule(gait, heart, chosen):
    assert papers_rule(np.array([gait, heart])) == chosen


def entries_of(*people, traits=2):
    return [
        (str(person), "", sample)
        for person in people
        for number in range(3)
        for sample in visit(person, number)[:traits]
    ]


# Scores shift with the CPU and the runtime, and some answers always lie at the threshold. So these are rates.
@pytest.mark.slow
def test_simulated_households():
    visits = {str(person): [visit(person, number) for number in range(5)] for person in PEOPLE}
    table = households(visits, [], galleries=6, seed=1)
    assert len(table) == 6
    for name, row in table.items():
        assert row["strangers_admitted"] <= 0.04, name
    with_background = [row for name, row in table.items() if ", 4 in" in name]
    assert np.mean([row["members_admitted"] for row in with_background]) >= 0.7
    assert np.mean([row["mixed_pairs_admitted"] for row in table.values()]) <= 0.06


def test_a_trait_that_tells_nobody_apart_neither_admits_nor_refuses():
    """Everyone is given one person's hearts, as if the radar could not tell hearts apart."""
    hearts = cycle(visit(person, number)[1] for person in PEOPLE[-1:] for number in range(5))
    members, others = ([*entries_of(*people, traits=1)] for people in (PEOPLE[:3], PEOPLE[3:7]))
    by_gait = Recogniser(members, background=others)
    by_both = Recogniser(
        members + [(name, "", next(hearts)) for name, _, _ in members],
        background=others + [(name, "", next(hearts)) for name, _, _ in others],
    )
    walks = [visit(person, number)[0] for person in (*PEOPLE[:3], *PEOPLE[7:]) for number in (3, 4)]
    answers = [(by_gait.identify([walk]), by_both.identify([walk, next(hearts)])) for walk in walks]
    assert np.mean([alone.name == both.name for alone, both in answers]) > 0.85
    assert answers[0][1].evidence["heart"].weight < 0.2
    assert "do not require them" in promise(by_both)[-1]


def test_strictness_is_a_setting():
    members, others = entries_of(*PEOPLE[:3], traits=1), entries_of(*PEOPLE[3:7], traits=1)
    probes = [visit(other, number)[:1] for other in PEOPLE[7:] for number in range(5)]
    strict, lenient = (Recogniser(members, share, (), others) for share in (0.001, 0.5))
    assert np.mean([strict.identify(each).name is not None for each in probes]) <= 0.08
    high, low = (each.identify(probes[0]).evidence["gait"].threshold for each in (strict, lenient))
    assert high > low


def test_advice_on_walks_that_tell_nobody_apart():
    walks = (visit(PEOPLE[0], number)[0] for number in range(6))
    one_walker = Recogniser([(name, "", next(walks)) for name in ("Ada", "Ben") for _ in range(3)])
    assert "hardly tell people apart" in promise(one_walker)[-1]
    assert "hardly tell" not in " ".join(promise(Recogniser(entries_of(*PEOPLE[:3], traits=1))))


def test_advice_on_a_repeat_and_on_someone_else():
    recogniser = Recogniser(entries_of(*PEOPLE[:3]), background=entries_of(*PEOPLE[3:7]))
    first, second = map(str, PEOPLE[:2])
    assert "adds little" in advice_on(recogniser, first, visit(PEOPLE[0], 0))[0]
    assert not any("adds little" in line for line in advice_on(recogniser, first, visit(PEOPLE[0], 3)))
    for name in (second, "someone new", None):
        assert f"looks like {first}'s" in advice_on(recogniser, name, visit(PEOPLE[0], 0))[0]


def test_the_background_has_no_names_and_is_really_erased(cli, tmp_path):
    gallery = ("--gallery", "people.db")
    assert "no background the door is stricter than it need be" in cli("enroll", "Ada", "sim://walk", *gallery).out
    rows = [f"sim://walk?person={person}&seed={person},Neighbour {person},Monday" for person in (7, 8)]
    (tmp_path / "index.csv").write_text("\n".join(["file,person,session", *rows]))
    cli("enroll", "--background", "--index", "index.csv", *gallery)
    assert "small background" in cli("enroll", "--background", "sim://walk?person=9", *gallery).out
    stored, trace = (tmp_path / "people.db").read_bytes(), Gallery("people.db").background()[0][2].signatures.tobytes()
    assert not any(word in stored for word in (b"Neighbour", b"Monday"))
    assert trace[3000:3040] in stored
    assert "background has gait (3 recordings)" in cli("people", "list", *gallery).out
    assert [row["name"] for row in cli("people", "list", *gallery, "--json").rows] == ["Ada"]
    assert cli("identify", "sim://walk?person=7&seed=7", *gallery, "--json").row["name"] is None
    cli("people", "remove", "--background", *gallery)
    assert trace[3000:3040] not in (tmp_path / "people.db").read_bytes()
    assert cli("people", "list", "--background", *gallery, "--json").row["recordings"] == {}


def test_a_model_without_maps_still_recognises():
    """Of the form that the first release trained."""
    shipped = load_model(ROOT / "models_tflite/gait-id.tflite")
    filters = random_filters(128).reshape(49, -1)
    parts = texture_parts(replace(shipped, arrays={"filters": filters}), "gait", visit(PEOPLE[0], 0)[0].signatures)
    spreads = {f"spread_{index}": np.full(part.shape[1], 0.02) for index, part in enumerate(parts)}
    recogniser = Recogniser(
        entries_of(*PEOPLE[:4], traits=1), models=[replace(shipped, arrays={"filters": filters} | spreads)]
    )
    hits = [
        recogniser.identify(visit(person, number)[:1]).best == str(person) for person in PEOPLE[:4] for number in (3, 4)
    ]
    assert np.mean(hits) > 0.6


@pytest.mark.slow
def test_the_commands(cli):
    name, gallery = ODD_NAMES[1], ("--gallery", "people.db")
    assert "nobody is enrolled" in cli("identify", "sim://heart", *gallery, status=2).err
    sources = [f"sim://{scene}?person=1&seed={seed}" for scene in ("walk", "heart") for seed in (1, 2)]
    cli("enroll", name, *sources, *gallery)
    assert cli("people", "list", *gallery, "--json").rows == [{"name": name, "recordings": {"gait": 2, "heart": 2}}]
    row = cli("identify", *sources[::2], "--together", *gallery, "--json", "--plot", "who.png").row
    assert (row["name"], row["traits"]) == (name, ["gait", "heart"])
    assert cli("verify", name, sources[2], *gallery, "--json").row["accepted"]
    assert not cli("verify", name, "sim://heart?person=2", *gallery, "--json", status=1).row["accepted"]
    row = cli("identify", "sim://fall", *gallery, "--json").row
    assert (row["name"], row["best"], row["scores"]) == (None, None, None)
    assert "no enrolled name" in cli("verify", "Bo", sources[2], *gallery, status=2).err
    cli("people", "remove", name, *gallery)
    assert "nobody" in cli("people", "list", *gallery).out


@needs_data
@pytest.mark.slow
def test_real_walkers(cli):
    figures = cli("evaluate", "gait-id", DATA / "gait-id/index.csv", "--tested-folds", 2, "--json").row
    assert figures["accuracy"] >= 0.93
    rows = figures["households"]
    # Twelve galleries a row leave room for chance.
    assert max(row["strangers_after_learning"] for row in rows.values()) <= 0.06
    assert np.mean([row["strangers_admitted"] for row in rows.values()]) <= 0.03
    assert max(row["windows_denied"] for row in rows.values()) <= 0.1
    for background, least in ((False, 0.68), (True, 0.82)):
        admitted = [row["members_admitted"] for name, row in rows.items() if (", 0 in" not in name) == background]
        assert np.mean(admitted) >= least


def walks_in_points(path):
    """Visits of 8 s, from a count of the points at each speed."""
    with np.load(path) as points:
        time_s, edges_mps = points["time_s"] - points["time_s"][0], np.arange(-30.5, 31) * 0.13
        counts = np.histogram2d(points["velocity_mps"], time_s, [edges_mps, np.arange(-0.05, time_s[-1], 0.1)])[0]
    whole = Spectrogram(10 * np.log10(counts / counts.max() + 1e-4), edges_mps[:-1] + 0.065, 0.1)
    pieces = (gait_signatures(whole.between(start_s, start_s + 8)) for start_s in range(0, 53, 8))
    return [[Sample("gait", signatures)] for signatures in pieces if len(signatures)]


@needs_data
@pytest.mark.slow
def test_strangers_stay_out_on_pictures_made_of_real_points():
    visits = {path.stem: walks_in_points(path) for path in sorted(DATA.glob("points/room2_77ghz_fixed_*.npz"))}
    rates = [row["strangers_admitted"] for row in households(visits, [], galleries=20, seed=1).values()]
    assert len(rates) == 6
    assert max(rates) <= 0.06
    assert np.mean(rates) <= 0.03


@pytest.mark.parametrize("person", [1, 2, 3])
def test_a_gallery_from_stitched_frames_is_told_to_enrol_again(cli, person):
    door = with_argument(preset("door-18xx").text, "channelCfg", 0, 1)
    short_frames = with_argument(with_argument(door, "frameCfg", 2, 16), "frameCfg", 4, 5.00004)
    for name, text in (("Old", short_frames), ("New", door)):
        signatures = gait_signatures(whole_spectrogram(simulate("walk", parse(text), person=person).chunks))
        Gallery("people.db").add([(name, "", Sample("gait", signatures))])
    (line,) = upgrade_advice(Recogniser(Gallery("people.db").entries()))
    assert line.startswith("the walks of Old show")
    assert line in cli("identify", "sim://walk", "--gallery", "people.db").err

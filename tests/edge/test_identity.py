import csv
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
from lifesign.edge.identity import Gallery, Recogniser, Sample, samples_of
from lifesign.edge.identity.deciding import papers_rule
from lifesign.edge.identity.ghosts import backward_level, like_the_gallery
from lifesign.edge.sim import simulate
from lifesign.edge.sources import open_source
from lifesign.firmware_cfg import parse, preset
from lifesign.tools.learning.radar_id import simulated_sample

from support import DATA, needs_data, with_argument

ODD_NAMES = ["Robert'); DROP TABLE samples;--", "Zoë 李 <b>$x$</b>", "=1+1", " ada ", "Ada"]
MEMBERS, STRANGERS = (0, 3, 6, 9, 12), range(30, 90, 3)
ENROLLED_VISITS, LATER_VISITS = range(4), range(4, 8)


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


def test_two_processes_enrol_at_once(tmp_path):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(
            pool.map(
                Gallery(tmp_path / "people.db").add, [[(f"p{number % 2}", "", blob(number))] for number in range(60)]
            )
        )
    assert Gallery(tmp_path / "people.db").people() == {"p0": {"gait": 30}, "p1": {"gait": 30}}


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


def entries_of(*members):
    return [
        (str(person), "", sample)
        for person in members
        for number in ENROLLED_VISITS
        for sample in visit(person, number)
    ]


def share_admitted(answers):
    return np.mean([answer.name is not None for answer in answers])


def halves(member, stranger):
    """The member's walk with the stranger's heart, and the other way round."""
    own_walk, own_heart = visit(member, LATER_VISITS[stranger % len(LATER_VISITS)])
    other_walk, other_heart = visit(stranger, 0)
    return [own_walk, other_heart], [other_walk, own_heart]


# Scores shift with the CPU and the runtime, and some answers always lie at the threshold. So these are rates.
def test_strangers_are_nobody_even_in_a_gallery_of_one():
    members, strangers, mixtures = [], [], []
    for index, member in enumerate(MEMBERS):
        identify = Recogniser(entries_of(member)).identify
        others = STRANGERS[index % 2 :: 2]
        members += [identify(visit(member, number)) for number in LATER_VISITS]
        strangers += [identify(visit(other, 0)) for other in others]
        mixtures += [identify(samples) for other in others[:4] for samples in halves(member, other)]
    assert share_admitted(members) >= 0.35  # measured 11 of 20
    assert share_admitted(strangers) <= 0.05  # measured 0 of 50
    assert share_admitted(mixtures) <= 0.2  # measured 1 of 40, and 11 of 200 over all pairs


def test_a_gallery_of_five_names_its_members_and_refuses_others():
    identify = Recogniser(entries_of(*MEMBERS)).identify
    members = [(str(member), identify(visit(member, number))) for member in MEMBERS for number in LATER_VISITS]
    strangers = [identify(visit(other, 0)) for other in STRANGERS]
    mixtures = [
        identify(samples) for member, other in zip(cycle(MEMBERS), STRANGERS) for samples in halves(member, other)
    ]
    assert np.mean([answer.best == name for name, answer in members]) >= 0.8  # measured 19 of 20
    assert np.mean([answer.name == name for name, answer in members]) >= 0.55  # measured 17 of 20
    assert share_admitted(strangers) <= 0.2  # measured 0 of 20, with two at the threshold
    assert share_admitted(mixtures) <= 0.4  # measured 8 of 40


def test_strictness_is_a_setting():
    walks = [entry for entry in entries_of(*MEMBERS) if entry[2].trait == "gait"]
    strict, lenient = Recogniser(walks, 0.001), Recogniser(walks, 0.5)
    probes = [visit(other, 0)[:1] for other in STRANGERS]
    assert share_admitted(map(strict.identify, probes)) <= 0.1  # measured 0 of 20
    assert share_admitted(map(lenient.identify, probes)) >= 0.2  # measured 7 of 20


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
def test_real_walkers(cli):
    figures = cli("evaluate", "gait-id", DATA / "gait-id/index.csv", "--json").row
    assert figures["accuracy"] >= 0.93  # measured 0.983
    assert figures["strangers_admitted"] <= 0.08  # measured 0.045
    assert figures["members_refused"] <= 0.32  # measured 0.22


@needs_data
def test_real_strangers_in_a_gallery_of_one():
    rows = list(csv.DictReader((DATA / "gait-id/index.csv").read_text().splitlines()))[::3]
    for row in rows:
        with open_source(DATA / "gait-id" / row["file"]) as source:
            (row["sample"],) = samples_of(source)
    admitted = []
    for person in {row["person"] for row in rows}:
        recogniser = Recogniser(
            [(person, row["session"], replace(row["sample"])) for row in rows if row["person"] == person]
        )
        admitted += [
            recogniser.identify([row["sample"]]).name is not None for row in rows[::2] if row["person"] != person
        ]
    assert np.mean(admitted) < 0.1


@pytest.mark.parametrize("person", [1, 2, 3])
def test_a_clean_walk_is_given_the_ghosts_of_a_gallery_from_stitched_frames(person):
    door = with_argument(preset("door-18xx").text, "channelCfg", 0, 1)
    short_frames = with_argument(with_argument(door, "frameCfg", 2, 16), "frameCfg", 4, 5.00004)
    stitched, clean = (
        gait_signatures(whole_spectrogram(simulate("walk", parse(text), person=person).chunks)).astype(np.float32)
        for text in (short_frames, door)
    )
    assert like_the_gallery(clean, backward_level(clean)) is clean
    assert like_the_gallery(stitched, backward_level(stitched)) is stitched
    matched = like_the_gallery(clean, backward_level(stitched))
    before, after = (np.linalg.norm(each.mean((0, 2)) - stitched.mean((0, 2))) for each in (clean, matched))
    assert after < 0.6 * before

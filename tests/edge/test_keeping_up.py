"""What a gallery learns from later visits."""

import sqlite3
from contextlib import closing
from functools import cache

import numpy as np
import pytest

from lifesign.edge.identity import Gallery, Recogniser, Sample
from lifesign.edge.identity.gallery import MOST_LEARNT, PROBATION_VISITS
from lifesign.tools.learning.radar_id.simulated_people import simulated_sample


def blob(seed):
    return Sample("gait", np.random.default_rng(seed).random((2, 64, 64)).astype(np.float16))


def same(entries, seeds):
    return [sample.signatures.tobytes() for _, _, sample in entries] == [blob(n).signatures.tobytes() for n in seeds]


def version(gallery):
    with closing(sqlite3.connect(gallery.path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


@pytest.fixture
def gallery(tmp_path):
    gallery = Gallery(tmp_path / "people.db")
    gallery.add([("Ada", "", blob(0)), ("Ben", "", blob(1))])
    return gallery


def test_only_the_newest_are_kept_and_nothing_enrolled_goes(gallery):
    gallery.forget()
    assert (version(gallery), gallery.learnt()) == (1, [])
    before = gallery.revision()
    for seed in range(10, 30):
        assert gallery.learn("ada", [blob(seed)])
    assert same(gallery.learnt("Ada"), range(30 - MOST_LEARNT, 30))
    assert same(gallery.entries(), (0, 1))
    assert (version(gallery), gallery.background()) == (3, [])
    assert gallery.revision() != before


@pytest.mark.parametrize("erase", [Gallery.forget, Gallery.remove])
def test_what_was_learnt_is_really_erased(gallery, erase):
    gallery.learn("Ada", [blob(2)])
    gallery.learn("Ben", [blob(3)])
    gallery.learn("Ada", [], is_admitted=False)
    erase(gallery, "ADA")
    stored = gallery.path.read_bytes()
    assert blob(2).signatures.tobytes()[9000:9040] not in stored
    assert same(gallery.learnt(), [3])
    assert (b"Ada" in stored) == (erase is Gallery.forget)


def test_a_refusal_stops_the_next_visits_from_teaching(gallery):
    before = gallery.revision()
    assert not gallery.learn("Ada", [blob(2)], is_admitted=False)
    assert gallery.revision() == before
    assert gallery.learn("Ben", [blob(3)])
    kept = [Gallery(gallery.path).learn("Ada", [blob(4)]) for _ in range(PROBATION_VISITS + 1)]
    assert kept == [False] * PROBATION_VISITS + [True]


def test_someone_who_passes_every_second_time_is_never_learnt(gallery):
    passes = [False, *(np.random.default_rng(1).random(200) < 0.5)]
    assert not any(gallery.learn("Ada", [blob(2)], bool(each)) for each in passes)


@cache
def walk(person, number):
    return simulated_sample("gait", person, number)


def household(learnt=()):
    members, others = (
        [(str(who), "", walk(who, n)) for who in people for n in range(3)] for people in ((400, 401), range(404, 408))
    )
    return Recogniser(members, background=others, learnt=learnt)


def test_a_member_is_known_both_as_enrolled_and_as_lately():
    """Another walker stands in for a member who has changed."""
    before = household()
    taught = household([("400", "", walk(403, number)) for number in range(6)] + [("gone", "", walk(402, 0))])
    old, new = (
        np.array([[each.verify("400", [walk(who, n)]).score for n in range(6, 12)] for each in (before, taught)])
        for who in (400, 403)
    )
    assert (old[1] >= old[0]).all()
    assert new[0].mean() < 0 < new[1].mean()
    assert taught.names == ["400", "401"]
    assert not taught.worth_learning("400", [walk(403, 3)])
    assert not taught.worth_learning("400", [walk(401, 3)], is_backed=True)


@pytest.mark.slow
def test_a_look_alike_with_a_stolen_badge_gains_nothing_from_200_tries(tmp_path):
    gallery, recogniser = Gallery(tmp_path / "people.db"), household()
    gallery.add((name, "", walk(int(name), 0)) for name in recogniser.names)
    firsts = {who: recogniser.identify([walk(who, 0)]) for who in range(408, 430)}
    stranger = max(firsts, key=lambda who: firsts[who].scores[firsts[who].best] * (firsts[who].name is None))
    name, tries = firsts[stranger].best, [walk(stranger, number) for number in range(200)]
    for sample in tries:
        checked = recogniser.verify(name, [sample])
        if checked.accepted or checked.score < 0:
            gallery.learn(name, recogniser.worth_learning(name, [sample], is_backed=True), checked.accepted)
    before, after = (
        np.mean([each.verify(name, [sample]).accepted for sample in tries])
        for each in (recogniser, household(gallery.learnt()))
    )
    assert after <= before + 0.02


def test_the_commands(cli):
    def verify(person, seed, status=0):
        return cli("verify", "Ada", f"sim://chest?person={person}&seed={seed}", "--learn", status=status).out

    cli("enroll", "Ada", "sim://chest?person=1")
    assert "new and clear" in verify(1, 1)
    assert "learnt this visit" in verify(1, 2)
    assert "learnt nothing" in verify(2, 2, status=1)
    assert "a refusal" in verify(1, 3)
    assert cli("people", "list", "--json").row["learnt"] == {"chest lying": 1}
    assert "learnt since: chest lying (1 recording)" in cli("people", "list").out
    assert "NAME" in cli("people", "forget", status=2).err
    assert "does not exist" in cli("people", "forget", "--everybody", "--gallery", "typo.db", status=2).err
    cli("people", "forget", "Ada")
    assert cli("people", "list", "--json").row == {"name": "Ada", "recordings": {"chest lying": 1}}

"""Enrolling from a terminal. tests/pages has the same from a browser."""

import contextlib
import os
import pty
import stat

import pytest

from lifesign.edge.identity import Gallery
from lifesign.edge.units.door import enrolling
from lifesign.edge.units.door.control import Request
from lifesign.edge.units.home.settings import read_unit_file

from doors import BY_GAIT, visit
from support import json_lines, start, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def ask(tmp_path):
    """Gives the request, and its messages after the first."""

    def call(name, visits):
        request = stack.enter_context(contextlib.closing(Request(read_unit_file(tmp_path / "door.toml"), name, visits)))
        messages = iter(request)
        assert next(messages) == {"visits_left": visits}
        return request, messages

    with contextlib.ExitStack() as stack:
        yield call


def people(tmp_path):
    return Gallery(tmp_path / "people.db").people()


def test_visits_are_held_with_the_relay_off_and_only_the_chosen_are_stored(run, ask, tmp_path):
    def visitors():
        assert stat.S_IMODE(next(tmp_path.glob(".*.sock")).stat().st_mode) == 0o600
        request, messages = ask("Cy", 2)
        empty = visit(9)[-4:] * 3
        yield from visit(9) + visit(9, follower=1) + empty + visit(1) + visit(9, 2)[:18] + empty + visit(9, 3)
        refusals = ["a second person is in the beam", "the door knows this visitor as person 1", "the person left"]
        assert [message["reason"] for message in messages] == [None, *refusals, None]
        assert "Cy" not in people(tmp_path)
        assert request.store([1, 2])["stored"] == 1
        yield from visit(9)

    events, openings = run(visitors())
    assert [event["event"] for event in events] == ["held", *["refused"] * 3, "held", "enrolled", "admitted"]
    assert (openings, events[-1]["name"], people(tmp_path)["Cy"]) == (1, "Cy", {"gait": 1, "heart": 1})


@pytest.mark.parametrize("hangs_up_after", [0, 1, 2])
def test_an_asker_that_hangs_up_stores_nothing_and_frees_the_door(run, ask, tmp_path, hangs_up_after):
    def visitors():
        request, _ = ask("Cy", 2)
        yield from visit(9) * hangs_up_after
        request.close()
        wait_until(lambda: run.door.desk.current().ending)
        yield from visit(9) + visit(1)

    events, _ = run(visitors(), settings=BY_GAIT)
    assert [event["event"] for event in events] == ["held"] * hangs_up_after + ["refused", "admitted"]
    assert "Cy" not in people(tmp_path)


def test_removing_the_person_ends_their_enrolment(run, ask, tmp_path):
    def visitors():
        request, _ = ask("PERSON 1", 1)
        yield from visit(1)
        Gallery(tmp_path / "people.db").remove("person 1")
        with pytest.raises(ValueError, match="person 1 was removed"):
            request.store([1])

    run(visitors())
    assert list(people(tmp_path)) == ["person 2", "person 3"]


@pytest.mark.parametrize("cause", ["the radar failed", "nobody came"])
def test_what_was_held_outlasts_a_fault_or_a_long_wait_and_no_more_is_taken(run, ask, tmp_path, monkeypatch, cause):
    asked = []

    def before():
        asked.extend(ask("Cy", 3))
        yield from visit(9)
        if cause == "nobody came":
            monkeypatch.setattr(enrolling, "PATIENCE_S", 0)
            run.door.desk.current()

    def after():
        yield from visit(8)
        assert cause in list(asked[1])[-1]["stopped"]
        assert asked[0].store([1, 2])["stored"] == 1

    assert [event["event"] for event in run(before(), after())[0]] == ["held", "refused", "enrolled"]


@pytest.mark.parametrize(("typed", "stored"), [("no", None), ("7\n2", 1), (None, 2)], ids=["no", "one", "a script"])
def test_the_command_asks_where_it_has_a_terminal(run, tmp_path, typed, stored):
    def visitors():
        keys, terminal = pty.openpty()
        os.write(keys, f"{typed}\n".encode())
        arguments = ("enroll", "Cy", "--door", tmp_path / "door.toml", "--visits", 2, *["--json"] * (not typed))
        with start(*arguments, stdin=terminal) as command:
            wait_until(run.door.desk.collecting)
            yield from visit(9) + visit(9, 2)
            out, err = command.communicate()
        assert command.returncode == 0, err
        assert typed or [(row["name"], row["visits_left"]) for row in json_lines(out)] == [("Cy", n) for n in (2, 1, 0)]

    run(visitors())
    assert people(tmp_path).get("Cy", {}).get("gait") == stored


def test_it_needs_a_running_unit(run, cli):
    run([], enrol=False)
    assert "not running" in cli("enroll", "Cy", "--door", "door.toml", status=2).err

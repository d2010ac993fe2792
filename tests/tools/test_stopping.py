"""Ctrl-C ends a recording well, whatever the command is doing at that moment."""

import os
import signal

import pytest

from lifesign.edge.sources import open_source
from lifesign.edge.sources.files import npz, sigmf

SCENE = "sim://breathing?seconds=20"


def press(monkeypatch, owner, name, at_calls):
    function, calls = getattr(owner, name), []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) in at_calls:
            signal.raise_signal(signal.SIGINT)
        return function(*arguments)

    monkeypatch.setattr(owner, name, interrupted)


@pytest.mark.parametrize(
    ("owner", "name", "call", "output"),
    [
        (sigmf, "encode", 1, "take"),
        (sigmf, "encode", 3, "take"),
        (os, "fsync", 1, "take"),
        (npz, "to_arrays", 1, "take.npz"),
    ],
)
def test_one_ctrl_c_keeps_what_came_and_says_how_much(cli, monkeypatch, owner, name, call, output):
    press(monkeypatch, owner, name, {call})
    saved_s = cli("record", SCENE, "-o", output, "--json").row["duration_s"]
    with open_source(output) as source:
        assert sum(chunk.duration_s for chunk in source) == pytest.approx(saved_s)
    assert saved_s < 10 or output.endswith(".npz")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_does_not_wait(cli, monkeypatch):
    press(monkeypatch, os, "fsync", {1, 2})
    assert not cli("record", SCENE, "-o", "take", status=130).out

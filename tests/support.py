"""Helpers that tests in several folders share."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
_DATA = os.environ.get("LIFESIGN_DATA")
DATA = Path(_DATA or ROOT / "no-data")
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="LIFESIGN_DATA does not name the folder of real recordings")


def as_complex(pairs):
    return pairs[..., 0] + 1j * pairs[..., 1]


def as_pairs(values, dtype=np.int16):
    return np.round(np.stack([values.real, values.imag], -1)).astype(dtype)


def sqnr_db(result, reference, axis=None):
    noise = np.sum(np.abs(result - reference) ** 2, axis)
    return 10 * np.log10(np.sum(np.abs(reference) ** 2, axis) / np.maximum(noise, 1e-30))


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def start(*arguments, **settings):
    """The executable, in a process of its own."""
    command = [sys.executable, "-m", "lifesign.tools", *map(str, arguments)]
    return subprocess.Popen(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


CAPTURES = {
    "breathing": DATA / "ti/raw-iwr6843-breathing/demo.bin",
    "three transmitters": DATA / "ti/raw-xwr1843-3tx/record1_Raw_0.bin",
    "plate": DATA / "ti/raw-iwr1443-plate/scan20_Raw_0.bin",
}

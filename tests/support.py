"""Helpers that tests in several folders share."""

import contextlib
import importlib.util
import json
import os
import struct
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
needs_tensorflow = pytest.mark.skipif(
    not importlib.util.find_spec("tensorflow"), reason="the train extra is not installed"
)


def as_complex(pairs):
    return pairs[..., 0] + 1j * pairs[..., 1]


def as_pairs(values, dtype=np.int16):
    return np.round(np.stack([values.real, values.imag], -1)).astype(dtype)


def sqnr_db(result, reference, axis=None):
    noise = np.sum(np.abs(result - reference) ** 2, axis)
    return 10 * np.log10(np.sum(np.abs(reference) ** 2, axis) / np.maximum(noise, 1e-30))


def save_hdf5(file, arrays, **settings):
    import h5py

    with h5py.File(file, "w", **settings) as opened:
        opened.update(arrays)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def start(*arguments, **settings):
    """The executable, in a process of its own."""
    command = [sys.executable, "-m", "lifesign.tools", *map(str, arguments)]
    return subprocess.Popen(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings)


@contextlib.contextmanager
def serving_command(*arguments, **settings):
    """A command that serves a page: its process, and the page's address."""
    with start(*arguments, **settings) as process:
        try:
            said = next((line for line in process.stderr if "the page is at" in line), None)
            assert said, "it served no page"
            yield process, said.split()[-1]
        finally:
            process.kill()


def install_entry_points(folder, package, sources):
    """What pip leaves in a folder on the path, for a package with these `lifesign.sources`."""
    info = folder / f"{package.replace('-', '_')}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [f"{name} = {target}" for name, target in sources.items()]
    (info / "entry_points.txt").write_text("\n".join(["[lifesign.sources]", *lines]))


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


def with_argument(text, word, index, value):
    """A configuration's text, with one argument of the first line that starts with `word` changed."""
    line = next(line for line in text.splitlines() if line.startswith(word))
    fields = line.split()
    fields[index + 1] = str(value)
    return text.replace(line, " ".join(fields))


def with_transmitters(name, *masks, loops=32, idle_us=30):
    """A preset of one transmitter, with a chirp for each of these masks instead."""
    from lifesign.firmware_cfg import parse, preset

    chirps = "\n".join(f"chirpCfg {index} {index} 0 0 0 0 0 {mask}" for index, mask in enumerate(masks))
    text = preset(name).text.replace("chirpCfg 0 0 0 0 0 0 0 1", chirps)
    for change in (("frameCfg", 1, len(masks) - 1), ("frameCfg", 2, loops), ("profileCfg", 2, idle_us)):
        text = with_argument(text, *change)
    return parse(text)


def errors(config, *target):
    from lifesign.firmware_cfg import check

    return [finding for finding in check(config, *target) if finding.severity == "error"]


def busy_share(config, platform, sdk):
    """How much of the pause the stand-in's firmware needs in a room. Infinite if it does not start."""
    from lifesign.edge.sim.devices.board_output import detect_points, uart_packet
    from lifesign.edge.sim.devices.firmware import Assertion, Firmware

    firmware = Firmware(platform, sdk)
    firmware.lines = [str(command) for command in config.commands if command.args]
    typed = [line.split() for line in firmware.lines]
    if any(firmware.known.get(word) != len(args) for word, *args in typed) or not firmware.is_complete():
        return np.inf
    try:
        frame = firmware.start()
    except Assertion:
        return np.inf
    adc = np.random.default_rng(0).integers(-9, 9, (1, *config.geometry.frame_shape[1:]))
    points_m = detect_points(adc, firmware, config.geometry)
    packet = uart_packet(1, adc, points_m, firmware, frame, config.geometry)
    sending_us = firmware.sending_us(len(packet)) * firmware.waits_for_uart
    return (firmware.processing_us(frame, len(points_m)) + sending_us) / max(frame.pause_us, 1e-9)


def xethru_bytes(iq, numbers, is_polar=False):
    parts = (np.abs(iq), np.angle(iq)) if is_polar else (iq.real, iq.imag)
    return b"".join(
        struct.pack("<II4f", number, iq.shape[1], 0.05, 2.916e9, 7.29e9, 0.4) + row.astype("<f4").tobytes()
        for number, row in zip(numbers, np.hstack(parts), strict=True)
    )


def a111_arrays(sweeps):
    return {
        "data": sweeps[:, None],
        "mode": "iq",
        "sample_times": 1.7e9 + np.arange(len(sweeps)) / 10,
        "sensor_config_dump": json.dumps({"update_rate": 12}),
        "session_info": json.dumps({"range_start_m": 0.4, "range_length_m": 0.4}),
    }

"""Large captures are mapped. A signal would end the tests too, so what could raise one runs in a process of its own."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lifesign.edge.sources import SourceOptions, open_source, save
from lifesign.edge.store.mapped import CAN_MAP
from lifesign.firmware_cfg import preset

pytestmark = pytest.mark.skipif(not CAN_MAP, reason="files are not mapped on this system")
CONFIG = preset("gait-18xx")
OPENING = """
import os, sys
import numpy as np
from lifesign.edge.frontend import clouds, echoes, spectrograms
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.firmware_cfg import preset
opened = lambda name: open_source(name, SourceOptions(cfg=preset("gait-18xx")))
"""


def write_noise(path, frames):
    ten = np.random.default_rng(0).integers(-99, 99, (10, *CONFIG.geometry.frame_shape), np.int16).tobytes()
    with path.open("wb") as file:
        file.writelines([ten] * (frames // 10))


def python(script, folder):
    done = subprocess.run([sys.executable, "-c", OPENING + script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("job", ["echoes(it)", "spectrograms(it)", "spectrograms(it, 2)", "clouds(it)"])
def test_a_file_cut_under_the_kernel_gives_an_error_and_no_result(job, tmp_path):
    write_noise(tmp_path / "cut.bin", 400)
    script = f"""
def cutting(source):
    for index, chunk in enumerate(source):
        if index == 25:
            os.truncate("cut.bin", 0)
        yield chunk

given_s = 0
try:
    with opened("cut.bin") as source:
        it = cutting(source)
        for result in {job}:
            given_s += result.duration_s
except OSError as error:
    print(given_s, error, sep="\\n")"""
    given_s, error = python(script, tmp_path)
    assert 10 <= round(float(given_s), 3) <= 25 * 0.5
    assert "was cut short, changed or unplugged" in error


@pytest.mark.slow
def test_resident_memory_is_flat(tmp_path):
    write_noise(tmp_path / "short.bin", 300)
    write_noise(tmp_path / "long.bin", 2000)
    script = """
from lifesign.tools.profiling.machine import memory_mib
for name in ("short.bin", "long.bin"):
    for job in (echoes, lambda source: spectrograms(source, 2)):
        with opened(name) as source:
            sum(1 for _ in job(source))
    print(memory_mib("VmHWM"))"""
    short_mib, long_mib = map(float, python(script, tmp_path))
    assert long_mib - short_mib < 0.1 * (tmp_path / "long.bin").stat().st_size / 2**20


def test_chunks_that_are_kept_outlive_their_file(tmp_path):
    write_noise(path := tmp_path / "kept.bin", 100)
    sent = path.read_bytes()
    with open_source(path, SourceOptions(cfg=CONFIG)) as source:
        chunks = [chunk for chunk, _ in zip(source, range(5), strict=False)]
        assert "kept.bin" in Path("/proc/self/maps").read_text()
    with path.open("r+b") as file:
        file.write(bytes(len(sent)))
    assert b"".join(chunk.as_sent.words.tobytes() for chunk in chunks) == sent[: len(sent) // 2]


@pytest.mark.parametrize("at", [0, 3, 8])  # the first and the last chunks are read, and the others mapped
@pytest.mark.parametrize("mode", ["r+b", "wb"])
def test_no_chunk_of_a_rewritten_file_is_saved(tmp_path, mode, at):
    write_noise(path := tmp_path / "first.bin", 100)
    os.utime(path, (0, 0))  # so that even a coarse clock shows the change

    def rewriting(source):
        for index, chunk in enumerate(source):
            if index == at:
                with path.open(mode) as file:
                    file.write(b"\7" * (100 * chunk.as_sent.words[0].nbytes))
            yield chunk

    with pytest.raises(OSError, match="changed"), open_source(path, SourceOptions(cfg=CONFIG)) as source:
        save(rewriting(source), tmp_path / "copy")
    saved = np.fromfile(tmp_path / "copy.sigmf-data", np.int16)
    assert len(saved) >= at * 10 * np.prod(CONFIG.geometry.frame_shape)
    assert np.abs(saved).max() < 100


def test_a_recording_under_way_may_grow(tmp_path):
    write_noise(path := tmp_path / "growing.bin", 100)
    with open_source(path, SourceOptions(cfg=CONFIG)) as source, path.open("ab", 0) as file:
        assert sum(chunk.duration_s * file.write(b"x") for chunk in source) == pytest.approx(5)


def test_a_bus_error_elsewhere_is_still_fatal(tmp_path):
    write_noise(tmp_path / "ours.bin", 100)
    script = """
with opened("ours.bin") as source:
    list(source)
theirs = np.memmap("theirs", mode="w+", shape=1 << 16)
os.truncate("theirs", 0)
print(theirs[-1])"""
    done = subprocess.run([sys.executable, "-c", OPENING + script], cwd=tmp_path, capture_output=True, timeout=100)
    assert done.returncode == -signal.SIGBUS

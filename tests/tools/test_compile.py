import ctypes
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import signal

from lifesign.edge.dsp import filters
from lifesign.edge.sim.bodies import point
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sim.radars import fmcw
from lifesign.firmware_cfg import parse, preset
from lifesign.kernels.buffers import aligned
from lifesign.tools.commands.compile import FUNCTION
from lifesign.tools.compiling import cmsis
from lifesign.tools.compiling.functions import FUNCTIONS
from lifesign.tools.compiling.library import write_library
from lifesign.tools.compiling.targets import TARGETS

from support import CAPTURES, needs_data, sqnr_db

pytestmark = pytest.mark.slow
GAIT = preset("gait-18xx")


@pytest.fixture(autouse=True)
def _one_cache(tmp_path_factory, monkeypatch):
    """Between tests and their workers, but not the user's own."""
    own = tmp_path_factory.getbasetemp()
    monkeypatch.setenv("XDG_CACHE_HOME", str((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"))


def need_tools(target):
    tools = TARGETS[target].tools
    for program in (tools.compiler, *tools.emulator.split()[:1]):
        if not (shutil.which(program) or shutil.which(f"{program}-static")):
            pytest.skip(f"{program} is not installed")


def run(*command, folder, status=0):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr if not status else "") == (status, ""), done.stdout
    return done.stdout


def check(folder, *flags):
    out = run("make", "-s", "all", "check", "CFLAGS=-std=c99 -O2 -Wall -Wextra -Werror", *flags, folder=folder)
    return re.findall(r"lifesign_(\w+) +same bits +[\d.]+ us", out)


def constants(folder):
    found = re.findall(r"#define LIFESIGN_(\w+) \(?([-\d.e]+)", (folder / "lifesign.h").read_text())
    return {name: float(value) for name, value in found}


def test_this_machines_library(cli, tmp_path):
    need_tools("host")
    sizes = cli("compile", "--cfg", "gait-18xx", "-o", "out", "--json").rows
    folder = tmp_path / "out"
    assert check(folder) == list(FUNCTIONS) == [name.replace("-", "_") for name in FUNCTION.choices]
    assert all(0 < each["code_bytes"] < 100_000 and each["stack_bytes"] < 8192 for each in sizes)
    assert set(re.findall(r" U (\w+)", run("nm", "liblifesign.a", folder=folder))) <= {"memset"}

    nearing = fmcw(np.random.default_rng(0), GAIT.geometry, [point(4.0, 300, lambda time_s: -0.8 * time_s)], 1.0)
    (folder / "nearing.bin").write_bytes(b"".join(lvds_words(adc, GAIT) for each in nearing for adc in each.adc))
    movers = np.array(re.findall(r"mover at (\S+) m: (\S+) m/s", run("./example", "nearing.bin", folder=folder)), float)
    assert movers[:, 0] == pytest.approx(4 - 0.8 * 0.05 * np.arange(20), abs=0.15)
    assert movers[:, 1] == pytest.approx(-0.8, abs=0.1)

    run(
        "cc", "-shared", "-Wl,--whole-archive", "liblifesign.a", "-Wl,--no-whole-archive", "-o", "all.so", folder=folder
    )
    against_floats(ctypes.CDLL(folder / "all.so"), constants(folder), {each["function"]: each for each in sizes})

    vectors = (folder / "vectors.h").read_text()
    spoilt = re.sub(r"(phase_expected_angles[^=]*= \{\s*)-?\d+", r"\g<1>7", vectors)
    (folder / "vectors.h").write_text(spoilt)
    assert "WRONG from angles[0]" in run("make", "-s", "check", folder=folder, status=2)


def against_floats(library, header, sizes):
    """In pieces that fill no vector, and with a guard on either side of the memory."""
    rng, samples, bins = np.random.default_rng(0), int(header["SAMPLES"]), int(header["BINS"])

    def call(name, given, *outputs):
        raw = np.zeros(sizes[name]["memory_bytes"] + 192, np.uint8)
        start = 64 + -raw.ctypes.data % 64
        for part in (slice(0, 0), slice(0, 1), slice(1, 8), slice(8, None)):
            given_at, *outputs_at = (ctypes.c_void_p(each[part].ctypes.data) for each in (given, *outputs))
            getattr(library, name)(ctypes.c_void_p(raw[start:].ctypes.data), given_at, len(given[part]), *outputs_at)
        assert not np.delete(raw, start + np.arange(sizes[name]["memory_bytes"])).any()
        return outputs

    adc = rng.integers(-32768, 32768, (45, samples, 2), np.int16)
    size = int(header["FFT_SIZE"])
    parts, exponents = call("lifesign_range_fft", adc, np.zeros((45, size, 2), np.int16), np.zeros(45, np.int16))
    spectra = parts @ [1, 1j] * 2 ** (exponents[:, None] / 2) * header["FFT_GAIN"]
    assert sqnr_db(spectra, np.fft.fft(adc @ [1, 1j] * np.hanning(samples), size)) > 60

    turns = rng.uniform(-0.4, 0.4, (45, bins)).cumsum(0)
    echo = np.stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], -1) * 2**20
    (angles,) = call("lifesign_phase", echo.astype(np.int32), np.zeros((45, bins), np.int64))
    assert angles / 2**32 == pytest.approx(turns, abs=1e-4)

    noise = rng.integers(-(2**24), 2**24, (300, bins), np.int32)
    (filtered,) = call("lifesign_band_pass", noise, np.zeros_like(noise))
    assert sqnr_db(filtered, signal.sosfilt(filters.breathing(header["ECHO_RATE_HZ"]), noise, axis=0)) > 70


@needs_data
@pytest.mark.parametrize(("mask", "busy", "like"), [(15, [0, 1, 2, 3], 0), (12, [2, 3], 0), (12, [0, 1], 1)])
def test_the_example_finds_a_real_plate_on_any_lanes(cli, tmp_path, mask, busy, like):
    need_tools("host")
    text = CAPTURES["plate"].with_name("chirp.cfg").read_text()
    (tmp_path / "chirp.cfg").write_text(text.replace("channelCfg 15", f"channelCfg {mask}"))
    (np.fromfile(CAPTURES["plate"], np.int16).reshape(-1, 4) * np.isin(range(4), busy)).tofile(tmp_path / "plate.bin")
    wanted = "-k", "wire-to-echo", "-k", "phase", "-k", "band-pass"
    done = cli("compile", "--cfg", "chirp.cfg", *wanted, *["--like", "plate.bin"] * like, "-o", ".")
    assert ("which lanes are idle" in done.err) == (len(busy) < 4 and not like)
    assert f"numbers {busy}" in (tmp_path / "lifesign.h").read_text().replace("\n *", "")
    assert len(check(tmp_path)) == 3
    ranges_m = re.findall(r"echo at (\S+) m", run("./example", "plate.bin", folder=tmp_path))
    assert (len(ranges_m), np.median(np.array(ranges_m, float))) == (400, pytest.approx(0.42, abs=0.05))


@pytest.mark.parametrize("samples", [64, 66, 67])
def test_receivers_in_an_adc_buffer_lie_on_multiples_of_16_bytes(samples, tmp_path):
    need_tools("host")
    config = parse(re.sub(r"(?m)^(profileCfg(?: \S+){9}) \S+", rf"\1 {samples}", GAIT.text))
    write_library(config, "host", tmp_path, ["wire_to_echo"], adc_buffer=True)
    assert check(tmp_path) == ["wire_to_echo"]

    header, words = constants(tmp_path), (4 * samples + 15) // 16 * 8
    buffer = np.full((int(header["LOOPS"]), 4, words // 2, 2), 9999, np.int16)
    assert header["LOOP_LENGTH"] == buffer[0].size
    tone = 1000 * np.exp(0.9j * np.arange(samples))
    buffer[:, :, :samples] = np.round(np.stack([tone.imag, tone.real], -1))  # the preset puts Q first
    run("cc", "-shared", "-u", "lifesign_wire_to_echo", "liblifesign.a", "-o", "echo.so", folder=tmp_path)
    weights, echo = np.zeros((4, 2, int(header["BINS"])), np.int32), np.zeros((int(header["BINS"]), 2), np.int32)
    weights[3, 0] = 32767  # the last receiver, which any slip moves most
    arrays = aligned(1 << 16, np.int64), buffer, weights, echo
    ctypes.CDLL(tmp_path / "echo.so").lifesign_wire_to_echo(*(ctypes.c_void_p(each.ctypes.data) for each in arrays))
    expected = np.fft.fft((tone - tone.mean()) * np.hanning(samples), len(echo))
    assert sqnr_db(echo @ [1, 1j] * header["ECHO_GAIN"], expected) > 60


@pytest.mark.parametrize(("target", "cfg"), [("cortex-a72", "door-bgt60"), ("cortex-m7", "gait-18xx")])
def test_other_cpus_give_the_same_bits(target, cfg, tmp_path):
    need_tools(target)
    write_library(preset(cfg), target, tmp_path)
    assert check(tmp_path) == list(FUNCTIONS)


@pytest.mark.parametrize("target", sorted(set(TARGETS) - {"host", "cortex-a72", "cortex-m7"}))
def test_every_other_target_runs(target, tmp_path):
    need_tools(target)
    write_library(preset("vital-signs-18xx"), target, tmp_path, ["phase"])
    assert check(tmp_path) == ["phase"]
    if TARGETS[target].is_bare:
        flags = TARGETS[target].tools.flags.replace("cortex-r4", "cortex-r4f")
        run("make", "-s", "clean", "all", f"TARGET_FLAGS={flags} -mfloat-abi=hard", folder=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--cfg door-bgt60 --adc-buffer -o new", "leave --adc-buffer out"),
        ("--cfg gait-18xx -k band-pass --band heart-sounds -o new", "needs over 160 echoes a second"),
        ("--cfg gait-18xx --target cortex-m0 -o new", "cortex-m7"),
        ("--cfg gait-18xx --like sim.bin -o new", "sim.bin: no such file"),
        ("--cfg gait-18xx -o Makefile", "name a folder"),
        ("--cfg gait-18xx -o .", "--force"),
    ],
)
def test_refusals_write_nothing(cli, tmp_path, arguments, said):
    (tmp_path / "Makefile").write_text("mine")
    assert said in cli("compile", *arguments.split(), status=2).err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"Makefile": "mine"}


def test_counting_blocks_agrees_with_single_steps(tmp_path):
    need_tools("cortex-a72")
    (tmp_path / "sum.c").write_text("int main(void) { volatile int n = 0; while (n < 999) n++; return 0; }")
    run("aarch64-linux-gnu-gcc", "-static", "sum.c", "-o", "sum", folder=tmp_path)
    qemu = shutil.which("qemu-aarch64-static") or "qemu-aarch64"
    one_by_one = "-one-insn-per-tb" if "one-insn" in run(qemu, "-h", folder=tmp_path) else "-singlestep"
    run(qemu, "-d", "in_asm,exec,nochain", "-D", "blocks", "sum", folder=tmp_path)
    run(qemu, one_by_one, "-d", "exec,nochain", "-D", "single", "sum", folder=tmp_path)
    steps = (tmp_path / "single").read_text().count("Trace")
    assert cmsis._instructions_in(tmp_path / "blocks") == pytest.approx(steps, rel=0.01)


@pytest.mark.skipif("LIFESIGN_CMSIS" not in os.environ, reason="LIFESIGN_CMSIS does not name CMSIS-DSP's source")
def test_beside_cmsis(cli):
    for core in cmsis.CORES:
        need_tools(core)
    rows = cli("profile", "--cmsis", os.environ["LIFESIGN_CMSIS"], "--json").rows
    assert all(row["sqnr_db"] > 50 for row in rows)  # so both sides did the job
    for core, most in (("cortex-a72", 1.0), ("cortex-m7", 1.7)):
        for job in ("range-fft", "band-pass"):
            ours, *theirs = (row["instructions"] for row in rows if (row["core"], row["job"]) == (core, job))
            assert ours < most * min(theirs)

"""Our library beside CMSIS-DSP's C, on emulated ARM cores: instructions counted, and rounding noise measured.

CMSIS-DSP is built as its makers advise: -O3, unrolled loops, and NEON or the DSP instructions.
"""

import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np
from scipy import signal

from lifesign.edge.dsp import filters
from lifesign.firmware_cfg import Config, parse
from lifesign.kernels import BandPass, RangeFFT

from ..profiling.case import as_complex, reference_config, sqnr_db
from ..profiling.golden import c_array
from ..profiling.kernels import a_test_frame
from .library import LIBRARY, write_library
from .targets import TARGETS

CORES = "cortex-a72", "cortex-m7"
_CHIRPS, _ROWS, _RATE_HZ = 32, 64, 200
_LOUDER_BITS = 4  # the test frame has 12 bits, and this fills 16
_OPTIONS = "-O3 -ffast-math -DARM_MATH_LOOPUNROLL -ffunction-sections -fdata-sections -Wl,--gc-sections"
_NEON_OPTIONS = "-DARM_MATH_NEON -D__GNUC_PYTHON__ -mcpu=cortex-a72"  # the second does without CMSIS-Core
_FFT_SOURCES = (
    "BasicMathFunctions/arm_mult_q15",
    "TransformFunctions/arm_cfft_q15",
    "TransformFunctions/arm_cfft_init_q15",
)
_NEON_SOURCES = "../Ne10/NE10_fft_int16.neonintrinsic", "CommonTables/arm_neon_tables"
_DSP_SOURCES = (
    *("TransformFunctions/arm_cfft_radix4_q15", "TransformFunctions/arm_bitreversal2"),
    *("CommonTables/arm_common_tables", "CommonTables/arm_const_structs"),
)


@dataclass(frozen=True)
class Count:
    core: str
    job: str
    by: str
    instructions: float
    """For each chirp, or for each sample of the filter."""
    sqnr_db: float
    quiet_sqnr_db: float
    """With the input 24 dB lower."""


@dataclass(frozen=True)
class _Bench:
    core: str
    folder: Path
    cmsis: Path

    def build(self, variant: str, sources: tuple[str, ...] = ()) -> None:
        target = TARGETS[self.core]
        flags = f"{target.tools.flags} {_OPTIONS} {'' if target.is_bare else _NEON_OPTIONS} -D{variant}".split()
        flags += [f"-I{self.cmsis / each}" for each in ("Include", "PrivateInclude", "Ne10")]
        files = ["peer.c", *(f"{self.cmsis}/Source/{each}.c" for each in sources), LIBRARY]
        self._start([target.tools.compiler, *flags, "-I.", *files, "-o", "peer"])

    def run(self, given: np.ndarray, repeats: int = 1) -> tuple[int, bytes]:
        """The instructions of the whole program, and its output."""
        (self.folder / "input.bin").write_bytes(given.tobytes())
        (self.folder / "repeats.txt").write_text(str(repeats))
        emulator, *options = shlex.split(TARGETS[self.core].tools.emulator)
        logging = "-d", "in_asm,exec,nochain", "-D", "trace.txt"
        self._start([shutil.which(f"{emulator}-static") or emulator, *logging, *options, "./peer"])
        return _instructions_in(self.folder / "trace.txt"), (self.folder / "output.bin").read_bytes()

    def _start(self, command: list[str]) -> None:
        if not shutil.which(command[0]):
            raise OSError(
                f"{command[0]} is missing; on Debian, run: sudo apt install {TARGETS[self.core].tools.packages}"
            )
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = next((line for line in done.stderr.splitlines() if "error" in line), done.stderr.strip()[-200:])
            raise OSError(f"{command[0]} failed ({cause}); use the source package of cmsisdsp 1.10")


def _instructions_in(trace: Path) -> int:
    """QEMU lists each block of code when it first meets it, and then names it whenever it runs."""
    lengths: dict[int, int] = {}
    listed: list[int] = []
    total = 0
    with trace.open(errors="replace") as lines:
        for line in lines:
            if line.startswith("0x"):
                listed.append(int(line.partition(":")[0], 16))
            elif ran := re.match(r"Trace \d+: \S+ \[\w+/(\w+)", line):
                if listed:
                    lengths[listed[0]], listed = len(listed), []
                total += lengths[int(ran[1], 16)]
    return total


def compare(source: Path) -> Iterator[Count]:
    """`source` is CMSIS-DSP's source package, packed or not."""
    with tempfile.TemporaryDirectory() as scratch:
        cmsis = _unpacked(source, Path(scratch) / "cmsis")
        config = reference_config()
        for core in CORES:
            bench = _Bench(core, Path(scratch) / core, cmsis)
            write_library(_at_heart_rate(config), core, bench.folder, ["range_fft", "band_pass"], band="heart-sounds")
            _add_peer(bench.folder, config)
            yield from _range_ffts(bench, config)
            yield from _band_passes(bench, config)


def _unpacked(source: Path, folder: Path) -> Path:
    if source.is_file():
        try:
            shutil.unpack_archive(source, folder, "gztar", filter="data")
        except (shutil.ReadError, EOFError):
            folder.mkdir(exist_ok=True)
        source = folder
    for header in (*source.glob("Include/arm_math.h"), *source.glob("*/Include/arm_math.h")):
        return header.parent.parent.absolute()
    raise ValueError(
        "this is not CMSIS-DSP's source; get it with: pip download --no-deps --no-binary cmsisdsp cmsisdsp"
    )


def _at_heart_rate(config: Config) -> Config:
    return parse(re.sub(r"frameCfg 0 0 128 0 \S+", f"frameCfg 0 0 8 0 {1e3 / _RATE_HZ:g}", config.text))


def _add_peer(folder: Path, config: Config) -> None:
    window = np.round(32767 * np.hanning(config.geometry.samples)).astype(np.int16).repeat(2)
    coefficients = BandPass(filters.heart_sounds(_RATE_HZ), 1)._coefficients
    sizes = f"#define CHIRPS {_CHIRPS}", f"#define ROWS {_ROWS}"
    lines = [*sizes, *c_array("window", window), *c_array("coefficients", coefficients), ""]
    (folder / "tables.h").write_text("\n".join(lines))
    for name in ("peer.c", "cmsis_compiler.h"):
        (folder / name).write_text((resources.files(__package__) / "c" / name).read_text())


def _range_ffts(bench: _Bench, config: Config) -> Iterator[Count]:
    samples, window = config.geometry.samples, np.hanning(config.geometry.samples)
    quiet = a_test_frame(config).reshape(-1, samples, 2)[:_CHIRPS]
    theirs = _FFT_SOURCES + (_DSP_SOURCES if TARGETS[bench.core].is_bare else _NEON_SOURCES)
    for by, variant, sources in (("lifesign", "OUR_FFT", ()), ("arm_cfft_q15", "THEIR_FFT", theirs)):
        bench.build(variant, sources)
        idle, noise_db = bench.run(quiet, 0)[0], []
        for adc in (quiet << _LOUDER_BITS, quiet):
            total, output = bench.run(adc)
            bins, exponents = np.split(np.frombuffer(output, np.int16), [adc.size])
            scale = samples if sources else RangeFFT(samples, window)._gain * np.exp2(exponents[:_CHIRPS, None] / 2)
            noise_db.append(sqnr_db(scale * as_complex(bins.reshape(adc.shape)), np.fft.fft(as_complex(adc) * window)))
        yield Count(bench.core, "range-fft", by, (total - idle) / _CHIRPS, *noise_db)


def _band_passes(bench: _Bench, config: Config) -> Iterator[Count]:
    loud = np.random.RandomState(2).randint(-(2**24), 2**24, (config.geometry.range_bins, _ROWS), np.int32)
    variants = {"lifesign": "OUR_FILTER", "arm_biquad_cascade_df1_q31": "THEIR_FILTER"}
    for by, variant in (variants | {"arm_biquad_cas_df1_32x64_q31": "THEIR_FINE_FILTER"}).items():
        is_ours = by == "lifesign"
        names = () if is_ours else (by, by.replace("_q31", "_init_q31"))
        bench.build(variant, tuple(f"FilteringFunctions/{name.replace('cas_df1', 'cascade_df1')}" for name in names))
        idle, noise_db = bench.run(loud, 0)[0], []
        for channels in (loud, loud >> _LOUDER_BITS):
            total, output = bench.run(channels.T if is_ours else channels)
            filtered = np.frombuffer(output, np.int32).reshape(channels.shape, order="F" if is_ours else "C")
            noise_db.append(sqnr_db(filtered, signal.sosfilt(filters.heart_sounds(_RATE_HZ), channels)))
        yield Count(bench.core, "band-pass", by, (total - idle) / loud.size, *noise_db)

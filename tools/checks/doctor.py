"""Checks of the machine. Only a radar on SPI is sent anything, and only if it was named."""

import os
import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lifesign.edge.models import load_model, shipped_paths
from lifesign.edge.sources.ti.console import radar_ports
from lifesign.firmware_cfg import Config
from lifesign.models_tflite import runtime_name

from ..output import one_line


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    finding: str
    mend: str | None


def _ports() -> tuple[bool, str]:
    found = [f"commands on {command}, data on {data}" for command, data in radar_ports()]
    buses = sorted(node.name.removeprefix("spidev") for node in Path("/dev").glob("spidev*"))
    found += [f"SPI is on, so `lifesign doctor spi://{bus}` can test a BGT60TR13C" for bus in buses[:1]]
    return bool(found), "; ".join(found) or "no radar is on USB, and SPI is switched off"


def _permissions() -> tuple[bool, str]:
    ports = [port for pair in radar_ports() for port in pair if os.name == "posix"]
    closed = [port for port in ports if not os.access(port, os.R_OK | os.W_OK)]
    return (
        not closed,
        f"cannot open {', '.join(closed)}" if closed else "the ports can be opened" if ports else "no port to check",
    )


def _receive_buffer() -> tuple[bool, str]:
    from lifesign.edge.sources.ti.dca1000 import enlarge_receive_buffer

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        size = enlarge_receive_buffer(probe)
    return size >= 4 << 20, f"{size >> 10} KiB for the capture card"


def _vector_unit() -> tuple[bool, str]:
    from lifesign.kernels import VECTOR_UNIT, RangeFFT

    impulse = np.zeros((16, 2), np.int16)
    impulse[0, 0] = 1000
    is_right = np.allclose(RangeFFT(16)(impulse).to_complex(), 1000, atol=1)
    return is_right and VECTOR_UNIT != "portable", VECTOR_UNIT + ("" if is_right else ", and its results are wrong")


def _kernel_cache() -> tuple[bool, str]:
    from lifesign.kernels.range_fft import _range_fft

    folder = _range_fft.stats.cache_path
    return bool(folder), folder or "there is nowhere to write it, so every start compiles"


def _model_runtime() -> tuple[bool, str]:
    networks = [model.network for model in map(load_model, shipped_paths().values()) if model.flatbuffer]
    for network in networks:
        network(np.zeros((1, *network.input_shape), np.float32))
    return True, f"{runtime_name()} runs all {len(networks)} networks"


Rule = tuple[Callable[[], tuple[bool, str]], str]
"""What gives the verdict and the finding, and the mend."""
_CHECKS: dict[str, Rule] = {
    "radar ports": (_ports, "plug a TI board in, or switch SPI on; `lifesign stand-in radar` runs without one"),
    "permissions": (_permissions, "run: sudo usermod -aG dialout $USER, and log in again"),
    "receive buffer": (_receive_buffer, "run: sudo sysctl -w net.core.rmem_max=33554432"),
    "vector unit": (_vector_unit, "use a 64-bit system, and unset LIFESIGN_VECTOR and NUMBA_CPU_NAME"),
    "kernel cache": (_kernel_cache, "set NUMBA_CACHE_DIR to a folder that you can write"),
    "model runtime": (
        _model_runtime,
        "run: pip install --force-reinstall ai-edge-litert; tflite-runtime needs numpy<2",
    ),
}


def applied(name: str, rule: Rule) -> Check:
    check, mend = rule
    try:
        ok, finding = check()
    except (OSError, ValueError, ImportError) as error:
        ok, finding = False, one_line(error)
    return Check(name, bool(ok), finding, None if ok else mend)


def examine() -> Iterator[Check]:
    return (applied(name, rule) for name, rule in _CHECKS.items())


def examine_wiring(address: str, config: Config | None = None) -> Check:
    """At the clock that this configuration is read with."""
    from lifesign.edge.sources.infineon.address import Wiring
    from lifesign.edge.sources.infineon.live import config_for
    from lifesign.edge.sources.infineon.wiring import TEST_SAMPLES, proven

    try:
        wiring = Wiring.of(address).suiting(config_for(config))
        with proven(wiring):
            return Check(
                "wiring", True, f"{TEST_SAMPLES} samples of the test pattern came whole at {wiring.mhz} MHz", None
            )
    except (OSError, ValueError) as error:
        finding, _, mend = one_line(error).partition("; ")
        return Check("wiring", False, finding, mend)

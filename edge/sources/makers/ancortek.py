"""Ancortek .dat files: four header lines, and then one complex sample a line, like 1812+1897i."""

import re

import numpy as np

from lifesign.firmware_cfg import Geometry

from ...signals import Frames
from ..files.text import number
from ..options import Source

_SAMPLE = re.compile(r"\d *[+-] *[\d.,]+(?:e[+-]?\d+)? *[ij]\W*$", re.IGNORECASE | re.MULTILINE)
_CHIRPS = 1000


def is_ancortek(text: str) -> bool:
    return len(_SAMPLE.findall(text[:4000])) >= 8


def read_ancortek(text: str) -> Source:
    lines = re.sub(r"[ \t\"]|[;,]+$", "", text.lower(), flags=re.MULTILINE).replace(",", ".").replace("i", "j").split()
    start = next((at for at, line in enumerate(lines) if re.fullmatch(r"[-+.\de]+", line)), 0)  # after any title
    try:
        carrier_hz, chirp_ms, count, bandwidth_hz = map(number, lines[start : start + 4])
        if not (
            1e8 < carrier_hz < 1e12 and 1e-3 < chirp_ms < 1e3 and 16 <= count <= 4096 and 1e3 < bandwidth_hz < 1e11
        ):
            raise ValueError
    except ValueError:
        raise ValueError(
            "the first four lines must give the carrier in Hz, the chirp in ms, its samples and its bandwidth in Hz"
        ) from None
    samples, chirp_s, body = int(count), chirp_ms / 1e3, lines[start + 4 :]
    if len(body) < samples:
        raise ValueError(f"the file has {len(body)} samples, and one chirp has {samples}; record it again")
    try:
        iq = np.fromiter(map(complex, body[: len(body) - len(body) % samples]), complex)
    except ValueError:
        raise ValueError("a line is not a sample like 1812+1897i; export the file again") from None
    if not (np.abs(iq) < 1e12).all():
        raise ValueError("a sample is not finite; export the file again")
    pairs = (iq - np.round(iq.mean())).view(float)  # the values are unsigned, and can exceed int16
    adc = np.rint(pairs * min(1, 32000 / (np.abs(pairs).max() + 1))).astype(np.int16).reshape(-1, 1, 1, samples, 2)
    sweep = (carrier_hz - bandwidth_hz / 2, bandwidth_hz / chirp_s, 0, 0, chirp_s, samples / chirp_s)
    geometry = Geometry(
        *sweep, samples, chirps_per_loop=1, loops=1, receivers=1, frame_period_s=chirp_s, image_band=True
    )
    parts = (adc[at : at + _CHIRPS] for at in range(0, len(adc), _CHIRPS))
    return Source((Frames(part, geometry, np.ones(len(part), bool)) for part in parts), len(adc) * chirp_s)

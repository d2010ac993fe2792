"""An SDR's samples, cut into frames."""

from collections.abc import Iterable

import numpy as np

from ...signals import Comb, CombFrames
from ..byte_stream import array_records
from ..options import Source
from .formats import SAMPLE_FORMATS, SampleFormat

COMB_OPTIONS = ("comb", "sample_format", "rate_hz", "carrier_hz")
COMB_FRAME_S = 0.1
_TRIED_PERIODS = 64
_BEYOND_SCALE = 0.05  # the share of 12-bit words that may exceed 12 bits, as in a damaged block


def read_comb(
    blocks: Iterable[bytes],
    size_bytes: int | None,
    comb: Comb,
    form: SampleFormat,
    periods: int = 0,
    rate_hz: float = 0.0,
) -> Source:
    """An unbroken stream of I, Q; or, with `periods` and `rate_hz`, bursts taken from one."""
    if not periods:
        periods = max(1, round(COMB_FRAME_S * comb.spacing_hz))
        periods = periods if periods <= 256 else 256 * round(periods / 256)
        rate_hz = comb.spacing_hz / periods
    if not 1e-3 < rate_hz < 1e9:
        raise ValueError(f"a frame rate of {rate_hz:g} Hz is impossible; check the comb's settings")
    records = array_records(blocks, form.dtype, (periods, comb.period, 2))
    frames = (CombFrames(form.to_int16(words), comb, rate_hz) for words in records)
    return Source(frames, size_bytes and size_bytes // (form.sample_bytes * periods * comb.period) / rate_hz)


def check_format(head: bytes, comb: Comb, form: SampleFormat) -> None:
    """Raises ValueError if the first bytes show the comb, but only in another format."""
    if _shows_comb(head, comb, form):
        return
    for name, other in SAMPLE_FORMATS.items():
        if _shows_comb(head, comb, other):
            raise ValueError(f"the samples are in another format, which looks like {name}; give --sample-format {name}")


def _shows_comb(head: bytes, comb: Comb, form: SampleFormat) -> bool:
    from ...frontend.comb.lock import lock_on

    periods = min(_TRIED_PERIODS, len(head) // (form.sample_bytes * comb.period))
    words = np.frombuffer(head, form.dtype, 2 * periods * comb.period).reshape(1, periods, comb.period, 2)
    if not periods or (
        words.dtype.kind == "i" and np.mean(np.abs(words.astype(int)) > form.full_scale) > _BEYOND_SCALE
    ):
        return False
    return bool(lock_on(form.to_int16(words), comb).is_found[0])

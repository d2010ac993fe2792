"""An SDR's samples, cut into frames."""

from collections.abc import Iterable

from ...signals import Comb, CombFrames
from ..byte_stream import array_records
from ..options import Source

COMB_FRAME_S = 0.1


def read_comb(
    blocks: Iterable[bytes], size_bytes: int | None, comb: Comb, periods: int = 0, rate_hz: float = 0.0
) -> Source:
    """An unbroken stream of int16 I, Q; or, with `periods` and `rate_hz`, bursts taken from one."""
    if not periods:
        periods = max(1, round(COMB_FRAME_S * comb.spacing_hz))
        periods = periods if periods <= 256 else 256 * round(periods / 256)
        rate_hz = comb.spacing_hz / periods
    if not 1e-3 < rate_hz < 1e9:
        raise ValueError(f"a frame rate of {rate_hz:g} Hz is impossible; check the comb's settings")
    frames = (CombFrames(adc, comb, rate_hz) for adc in array_records(blocks, "<i2", (periods, comb.period, 2)))
    return Source(frames, size_bytes and size_bytes // (4 * periods * comb.period) / rate_hz)

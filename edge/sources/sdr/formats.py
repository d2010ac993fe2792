"""The sample formats that SDR tools write. Inside lifesign, every one fills the range of int16."""

from dataclasses import dataclass

import numpy as np

from ...names import choose

_INT16_SCALE = 1 << 15


@dataclass(frozen=True)
class SampleFormat:
    dtype: str
    """Of I, and of the Q that follows it."""
    full_scale: int
    sigmf_datatype: str

    @property
    def sample_bytes(self) -> int:
        return 2 * np.dtype(self.dtype).itemsize

    def to_int16(self, words: np.ndarray) -> np.ndarray:
        """Whatever lies beyond the full scale is clipped."""
        if self.full_scale == _INT16_SCALE:
            return words
        if words.dtype.kind == "i":
            limited = words.clip(-self.full_scale, self.full_scale - 1) if words.itemsize > 1 else words
            return limited.astype(np.int16) * np.int16(_INT16_SCALE // self.full_scale)
        with np.errstate(invalid="ignore"):
            limited = np.fmin(np.fmax(words, -1), np.float32(1 - 1 / _INT16_SCALE))  # these make NaN a number, too
        return np.rint(limited * _INT16_SCALE).astype(np.int16)

    def from_int16(self, words: np.ndarray) -> np.ndarray:
        scaled = words * (self.full_scale / _INT16_SCALE)
        return (scaled if self.full_scale == 1 else np.rint(scaled)).astype(self.dtype)


SAMPLE_FORMATS = {
    "cs16": SampleFormat("<i2", _INT16_SCALE, "ci16_le"),
    "sc16q11": SampleFormat("<i2", 2048, "ci16_le"),
    "cs8": SampleFormat("i1", 128, "ci8"),
    "cf32": SampleFormat("<f4", 1, "cf32_le"),
}


def sample_format(name: str | None) -> SampleFormat:
    return SAMPLE_FORMATS[choose("sample format", name or "cs16", SAMPLE_FORMATS)]

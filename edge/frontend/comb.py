"""The frequency-comb rescue radar of Shi et al. (2023): what to send, and from what is received to range bins."""

from collections.abc import Iterable, Iterator

import numpy as np

from lifesign.kernels import BeamSum, RangeFFT

from ..signals import Comb, CombFrames, Echo, peek
from .clipping import clipped_share

_BATCH_SAMPLES = 1 << 16  # small enough to stay in cache between the two kernels
_DELAY_STEPS = 64
_PEAK_COUNTS = 0.9 * 32767


def waveform(comb: Comb) -> np.ndarray:
    """One period, int16 (samples, 2). The SDR sends it over and over."""
    spectrum = np.zeros(comb.period, complex)
    spectrum[comb.tone_numbers] = np.exp(1j * comb.tone_phases_rad)
    period = np.fft.ifft(spectrum)
    return np.round(period.view(float).reshape(-1, 2) * _PEAK_COUNTS / np.abs(period).max()).astype(np.int16)


def comb_echoes(chunks: CombFrames | Iterable[CombFrames]) -> Iterator[Echo]:
    """Range and phase count from the direct path between the antennas, which must be the strongest."""
    first, stream = peek(chunks)
    comb, periods = first.comb, first.adc.shape[1]
    loops = max(count for count in range(1, min(periods, 256) + 1) if periods % count == 0)
    transform, mean = RangeFFT(comb.period), BeamSum(loops, np.ones((1, comb.period)))
    batch = max(1, _BATCH_SAMPLES // (loops * comb.period))
    taper = np.hanning(comb.tones + 2)[1:-1] * np.exp(-1j * comb.tone_phases_rad)
    delay = None
    for frames in stream:
        blocks = frames.adc.reshape(-1, loops, 1, comb.period, 2)
        spectra = [mean(transform(blocks[at : at + batch])).to_complex() for at in range(0, len(blocks), batch)]
        if not spectra:
            continue
        tones = np.concatenate(spectra).reshape(len(frames.adc), -1, comb.period).mean(1)[:, comb.tone_numbers] * taper
        rows = []
        for row in tones:
            delay = _direct_delay(row, delay)
            shifted = np.outer(np.arange(comb.tones // 2) + delay, comb.tone_numbers)
            bins = np.exp(2j * np.pi * shifted / comb.tones) @ row
            rows.append(np.conj(bins * np.exp(-1j * np.angle(bins[0]))))  # conjugate: delay makes phase fall
        yield Echo(
            np.array(rows, np.complex64), frames.rate_hz, comb.range_m, comb.carrier_hz, clipped_share(frames.adc)
        )


def _direct_delay(tones: np.ndarray, before: float | None) -> float:
    """In bins. It is held until it jumps, as when the SDR drops samples; its jitter would look like motion."""
    delay = float(np.abs(np.fft.ifft(tones, _DELAY_STEPS * len(tones))).argmax() / _DELAY_STEPS)
    if before is None:
        return delay
    return before if abs((delay - before + len(tones) / 2) % len(tones) - len(tones) / 2) < 0.2 else delay

"""What `info` says about a comb: the check before flight."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lifesign.edge.frontend.comb.reception import NO_COMB, receptions
from lifesign.edge.signals import Comb, CombFrames

_LEAST_FOUND = 0.95  # of the time since it first showed
_MOST_CLIPPED = 0.001
_LEAST_SNR_DB = 20.0  # with less, the converter's range goes unused, and faint echoes with it
_MOST_PPM = 25.0


def check_comb(chunks: Iterable[CombFrames], comb: Comb) -> tuple[float, dict[str, Any]]:
    """The seconds seen, and the findings."""
    duration_s, dropouts, clipped_s, found, figures = 0.0, 0, 0.0, list[bool](), []
    for reception in receptions(chunks):
        lock, seconds = reception.lock, reception.echo.duration_s
        duration_s, dropouts = duration_s + seconds, dropouts + reception.dropouts
        clipped_s += reception.echo.clipped * seconds
        found += lock.is_found.tolist()
        if lock.is_found.all():
            figures.append((lock.offset * comb.spacing_hz, 1e6 * lock.slip, 10 * np.log10(np.median(lock.snr))))
    offset_hz, slip_ppm, snr_db = np.median(figures, 0).tolist() if figures else (None, None, None)
    clipped = clipped_s / duration_s
    advice = {
        NO_COMB: not figures,
        "the comb comes and goes; check the transmitter and its cables": (
            figures and np.mean(found[found.index(True) :]) < _LEAST_FOUND
        ),
        "the receiver is clipping; lower its gain, or the transmitter's": clipped > _MOST_CLIPPED,
        "the comb is weak; raise the transmitter's gain, or the receiver's": (
            snr_db is not None and snr_db < _LEAST_SNR_DB and clipped <= _MOST_CLIPPED
        ),
        "samples are lost; use a faster USB port, a smaller sample format, or a lower --bandwidth": dropouts,
        "the two carriers lie far apart; check their frequencies, or give both radios one clock": (
            offset_hz is not None and 1e6 * abs(offset_hz) / comb.carrier_hz > _MOST_PPM
        ),
    }
    return duration_s, {
        "comb_found": bool(figures),
        "snr_db": snr_db,
        "offset_hz": offset_hz,
        "slip_ppm": slip_ppm,
        "dropouts": dropouts,
        "clipped": clipped,
        "advice": [text for text, applies in advice.items() if applies],
    }

"""A CW radar recorded as sound: I and Q as left and right, or one real channel."""

import io
import struct
import warnings

import numpy as np
from scipy import signal
from scipy.io import wavfile

from ...signals import Echo
from ..options import SourceOptions
from .cw import mixer_iq, slowing_factor

MAX_BYTES = 512 << 20


def read_wav(data: bytes, options: SourceOptions) -> Echo:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about chunks that it skips
            rate_hz, samples = wavfile.read(io.BytesIO(data))
    except (ValueError, struct.error, EOFError, UnboundLocalError, ZeroDivisionError, TypeError) as error:
        raise ValueError(f"not a whole WAV file ({error}); export it again as PCM") from error
    if not samples.size or rate_hz <= 0 or samples.size > 2 * len(samples):
        raise ValueError("the WAV must hold one or two channels, and some samples; export it again")
    channels = np.nan_to_num(samples.reshape(len(samples), -1), posinf=0, neginf=0).clip(-1e15, 1e15).astype(np.float32)
    if (factor := min(slowing_factor(rate_hz, options.carrier_hz), 1000)) > 1:
        channels, rate_hz = signal.resample_poly(channels, 1, factor, padtype="mean"), rate_hz / factor
    return Echo(mixer_iq(channels, options)[:, None], float(rate_hz), None, options.carrier_hz)

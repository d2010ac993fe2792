"""Fixed-point vector kernels: integers in, integers out, the same bits on every CPU.

Make a plan once and call it for each frame. A plan owns scratch memory, so give each thread its own.
"""

from .band_pass import BandPass
from .beam_sum import BeamSum
from .doppler_fft import DopplerFFT
from .doppler_frame import DopplerFrame
from .fifo_order import FifoOrder
from .period_sum import PeriodSum
from .phase import TURN, Phase
from .range_fft import RangeFFT
from .spectrum import Spectrum
from .target import VECTOR_UNIT
from .unpack import Unpack
from .wire_to_doppler import WireToDoppler
from .wire_to_echo import WireToEcho
from .wire_to_points import WireToPoints
from .word_order import WordOrder

__all__ = [
    "TURN",
    "VECTOR_UNIT",
    "BandPass",
    "BeamSum",
    "DopplerFFT",
    "DopplerFrame",
    "FifoOrder",
    "PeriodSum",
    "Phase",
    "RangeFFT",
    "Spectrum",
    "Unpack",
    "WireToDoppler",
    "WireToEcho",
    "WireToPoints",
    "WordOrder",
]

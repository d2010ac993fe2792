"""Prints a digest of each kernel's exact output, and of a whole `detect` of the file named, to compare CPUs."""

import hashlib
import sys

import numpy as np

from lifesign.edge.frontend import echoes
from lifesign.edge.life import detect
from lifesign.edge.signals import Echo
from lifesign.edge.sources import open_source
from lifesign.kernels import BandPass, BeamSum, DopplerFFT, DopplerFrame, Phase, RangeFFT, Unpack


def digest(*arrays):
    return hashlib.sha256(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays)).hexdigest()[:16]


random = np.random.RandomState(0)
for loops, antennas, samples, centre in ((5, 3, 100, False), (32, 2, 512, True), (17, 1, 18, True)):
    adc = random.randint(-32768, 32768, (3, loops, antennas, samples, 2)) >> random.randint(0, 15, (3, loops, 1, 1, 1))
    adc[0, 0], adc[1, 1] = -32768, 0
    adc = Unpack(samples, range(antennas), q_first=True)(adc.astype(np.int16)).reshape(adc.shape)
    ranges = RangeFFT(samples, np.hanning(samples), remove_dc=centre)(adc)
    cube = DopplerFFT(loops, antennas, ranges.shape[-1] - 1, np.hamming(loops), remove_clutter=centre)(ranges)
    columns = DopplerFrame()(cube)
    beam = BeamSum(loops, np.exp(1j * np.arange(antennas * 16).reshape(antennas, 16)))(ranges)
    print(digest(adc), *(digest(each.mantissas(), each.exponents()) for each in (ranges, cube)))
    print(digest(columns.mantissas, columns.exponents, columns.range_bins), digest(beam.real, beam.imag))
iq = (random.randint(-(2**31), 2**31, (300, 37, 2), np.int64) >> random.randint(0, 31, (300, 1, 1))).astype(np.int32)
print(digest(Phase(37)(iq)), digest(BandPass([[0.5, 0, -0.5, 1, -1.8, 0.9], [1, 2, 1, 1, -0.3, 0.4]], 37)(iq[..., 0])))

for path in sys.argv[1:]:
    with open_source(path) as source:
        echo = Echo.join(echoes(source))
    result = detect(echo)
    print(digest(echo.iq), result.verdict, f"{result.range_m:.5f} {result.breaths_per_min:.4f} {result.score:.3f}")

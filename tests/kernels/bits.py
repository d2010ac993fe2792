"""Prints a digest of each kernel's exact output, and of a whole `detect` of the file named, to compare CPUs."""

import hashlib
import sys

import numpy as np

from lifesign.kernels import (
    BandPass,
    BeamSum,
    DopplerFFT,
    DopplerFrame,
    FifoOrder,
    PeriodSum,
    Phase,
    RangeFFT,
    Unpack,
    WireToDoppler,
    WireToEcho,
    WireToPoints,
    WordOrder,
)


def digest(*arrays):
    return hashlib.sha256(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays)).hexdigest()[:16]


is_short, random = "--range-fft-only" in sys.argv, np.random.RandomState(0)
for loops, antennas, samples, centre in ((5, 3, 100, False), (32, 2, 512, True), (17, 1, 18, True)):
    adc = random.randint(-32768, 32768, (3, loops, antennas, samples, 2)) >> random.randint(0, 15, (3, loops, 1, 1, 1))
    adc[0, 0], adc[1, 1] = -32768, 0
    adc = Unpack(samples, range(antennas), q_first=True)(adc.astype(np.int16)).reshape(adc.shape)
    ranges = RangeFFT(samples, np.hanning(samples), remove_dc=centre)(adc)
    if is_short:
        print(digest(ranges.mantissas(), ranges.exponents()))
        continue
    cube = DopplerFFT(loops, antennas, ranges.shape[-1] - 1, np.hamming(loops), remove_clutter=centre)(ranges)
    columns = DopplerFrame()(cube)
    beam = BeamSum(loops, np.exp(1j * np.arange(antennas * 16).reshape(antennas, 16)))(ranges)
    print(digest(adc), *(digest(each.mantissas(), each.exponents()) for each in (ranges, cube)))
    print(digest(columns.mantissas, columns.exponents, columns.range_bins), digest(beam.real, beam.imag))
    coded = WordOrder(samples, range(antennas), bits=14, toggled=True), adc.reshape(3, loops, -1)
    for order, words in ((None, adc), (None, adc >> 5), coded):
        columns = WireToDoppler(loops, antennas, samples, np.hanning(samples), half_width=7)(words, order)
        beam = WireToEcho(loops, samples, np.exp(1j * np.arange(antennas * 16).reshape(antennas, 16)))(words, order)
        print(digest(columns.mantissas, columns.exponents, columns.range_bins), digest(beam.real, beam.imag))
        places = np.column_stack([np.arange(antennas) // 2, np.arange(antennas) % 2])
        settings = {"transmitters": antennas, "fastest_bin": 40, "false_alarms": 0.05, "bins": samples - 1}
        points = WireToPoints(loops, antennas, samples, np.hanning(samples), places=places, **settings)(words, order)
        print(points.counts, digest(points.fields))
    order = FifoOrder(samples, antennas)
    wire = np.random.RandomState(1).randint(0, 256, (3, loops, order.loop_bytes), np.uint8)
    columns = WireToDoppler(loops, antennas, samples, np.hanning(samples), real=True)(wire, order)
    beam = WireToEcho(loops, samples, np.ones((antennas, 16)), real=True)(wire, order)
    points = WireToPoints(loops, antennas, samples, false_alarms=0.05, real=True)(wire, order)
    print(digest(order.unpack(wire)), digest(columns.mantissas), digest(beam.real, beam.imag), digest(points.fields))
if is_short:
    sys.exit()
print(digest(PeriodSum(48, 7, 9, 0.03)(random.randint(-32768, 32768, (2, 63, 48, 2), np.int16))))
iq = (random.randint(-(2**31), 2**31, (300, 37, 2), np.int64) >> random.randint(0, 31, (300, 1, 1))).astype(np.int32)
print(digest(Phase(37)(iq)), digest(BandPass([[0.5, 0, -0.5, 1, -1.8, 0.9], [1, 2, 1, 1, -0.3, 0.4]], 37)(iq[..., 0])))

for path in sys.argv[1:]:
    from lifesign.edge.frontend import echoes
    from lifesign.edge.life import detect
    from lifesign.edge.signals import Echo
    from lifesign.edge.sources import open_source

    with open_source(path) as source:
        echo = Echo.join(echoes(source))
    result = detect(echo)
    print(digest(echo.iq), result.verdict, f"{result.range_m:.5f} {result.breaths_per_min:.4f} {result.score:.3f}")

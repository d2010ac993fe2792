"""The fused kernels again, in plain integers, from docs/arithmetic.md and the golden vectors alone."""

from types import SimpleNamespace

import numpy as np

from lifesign.kernels import RangeFFT
from lifesign.tools.profiling.golden import small_config, vectors


def golden(kernel):
    given, outputs = vectors(kernel, small_config())
    return SimpleNamespace(**{name: array.astype(np.int64) for name, array in (given | outputs).items()})


def mul(a, b):
    return (a * b + 2**14) >> 15


def fixed_fft(x, twiddles):
    """Over the points of (..., points, 2)."""
    size, used = x.shape[-2], 0
    z, bins = (x @ [1, 1j])[..., None, :], np.zeros(1, int)
    while (span := z.shape[-1]) > 1:
        radix = 2 if span == size and size.bit_length() % 2 == 0 else 4
        z = np.round(np.fft.fft(z.reshape(*z.shape[:-1], radix, -1), axis=-2))
        if span > 4:
            count = span // radix * (radix - 1)
            table = twiddles[used : used + count].reshape(-1, radix - 1, 2)
            cos, sin = np.insert(table, 0, (2**13, 0), 1).T
            re, im, used = z.real.astype(int), z.imag.astype(int), used + count
            z = mul(re, cos) - mul(im, sin) + 1j * (mul(re, sin) + mul(im, cos))
        z, bins = z.reshape(*z.shape[:-3], -1, span // radix), (bins[:, None] + np.arange(radix) * size // span).ravel()
    z = z[..., np.argsort(bins), 0]
    return np.stack([z.real, z.imag], -1).astype(int)


def test_wire_to_doppler():
    case = golden("fused-doppler")
    x = case.wire[:, case.places]
    loops, antennas, _, _ = x.shape
    height = (x.sum(0) - loops * x.min(0)) * (2**32 // loops + 1)
    reach = np.maximum(x.max(0) - x.min(0) - (height >> 32), height >> 32) + 1
    shift = 15 - int(reach[:, case.window != 0].max()).bit_length()
    mean = ((x.min(0) << 32) + height + 2 ** (31 - shift)) >> (32 - shift)
    x = mul(mul((x << shift) - mean, case.window[:, None]), case.loop_window[:, None, None, None])
    ranges = fixed_fft(x, case.twiddles)

    pairs = (ranges**2).reshape(loops // 2, 2, antennas, -1, 2).sum((1, 4))
    followed = (pairs >> (antennas * -(-loops // 8) - 1).bit_length()).sum((0, 1)).argmax()
    cells = RangeFFT(loops)(np.moveaxis(ranges[:, :, followed - 4 : followed + 5], 0, 2).astype(np.int16))
    top = cells.exponents().max()
    column = ((cells.mantissas().astype(int) ** 2).sum(-1) << 10 >> (top - cells.exponents())[..., None]).sum((0, 1))
    assert (followed, top - 10 - 2 * shift) == (case.range_bins, case.exponents)
    assert np.array_equal(column, case.mantissas)


def test_wire_to_echo():
    case = golden("fused-echo")
    sums = case.wire.sum(0)[case.places]
    antennas, size, _ = sums.shape
    x = (
        (sums * size - sums.sum(1, keepdims=True)) * case.window[:, None] + 2 ** (case.window_shift - 1)
    ) >> case.window_shift
    re, im = np.moveaxis(x[:, [int(f"{n:0{size.bit_length() - 1}b}"[::-1], 2) for n in range(size)]], -1, 0)
    for cos, sin in case.twiddles:
        turned = [(a * re[:, 1::2] + b * im[:, 1::2] + 2**29) >> 30 for a, b in ((cos, -sin), (sin, cos))]
        re, im = (np.hstack([part[:, ::2] + t, part[:, ::2] - t]) for part, t in zip((re, im), turned, strict=True))
    (cos, sin), bits = case.weights.swapaxes(0, 1), 15 + (antennas - 1).bit_length()
    beam = [(each.sum(0) + 2 ** (bits - 1)) >> bits for each in (re * cos - im * sin, re * sin + im * cos)]
    assert np.array_equal(beam, [case.real, case.imag])

"""The fused kernels again, in plain integers, from docs/arithmetic.md and the golden vectors alone."""

from itertools import product, zip_longest
from types import SimpleNamespace

import numpy as np
import pytest

from lifesign.firmware_cfg import preset
from lifesign.kernels import RangeFFT
from lifesign.tools.profiling.golden import small_config, vectors


def golden(kernel, config=None):
    given, outputs = vectors(kernel, config or small_config())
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


def samples_in(case):
    """(loops, antennas, samples, I and Q), without the Q of real samples."""
    words = case.wire
    if words.shape[1] > case.places.max() + 1:  # bytes
        a, b, c = np.moveaxis(words.reshape(len(words), -1, 3), -1, 0)
        words = np.stack([16 * a + (b >> 4), 256 * (b & 15) + c], -1).reshape(len(words), -1) - 2048
    return words[:, case.places[..., : 1 if hasattr(case, "splitting") else 2]]


def in_pairs(x):
    return x.reshape(*x.shape[:-2], -1, 2)


def mirrored(z):
    return np.roll(z[..., ::-1, :], 1, -2) * [1, -1]


def fixed_split(z, splitting):
    count, half = len(splitting), z.shape[-2] // 2
    even, odd = mul(z + mirrored(z), 2**14)[..., :count, :], (z - mirrored(z))[..., :count, :]
    (re, im), (cos, sin) = np.moveaxis(odd, -1, 0), splitting.T
    turned = np.stack([mul(re, cos) - mul(im, sin), mul(re, sin) + mul(im, cos)], -1)
    return np.concatenate([even + turned, ((even - turned) * [1, -1])[..., half - 1 : 0 : -1, :]], -2)


def moving_ranges(case):
    x = samples_in(case)
    loops = len(x)
    height = (x.sum(0) - loops * x.min(0)) * (2**32 // loops + 1)
    reach = np.maximum(x.max(0) - x.min(0) - (height >> 32), height >> 32) + 1
    shift = 15 - int(reach[:, case.window != 0].max()).bit_length()
    mean = ((x.min(0) << 32) + height + 2 ** (31 - shift)) >> (32 - shift)
    x = mul(mul((x << shift) - mean, case.window[:, None]), case.loop_window[:, None, None, None])
    z = fixed_fft(in_pairs(x), case.twiddles)
    return fixed_split(z, case.splitting) if x.shape[-1] == 1 else z, shift


FORMS = [("fused", None), ("real", None), ("real", preset("vital-signs-bgt60"))]


@pytest.mark.parametrize(("form", "config"), FORMS, ids=["complex", "real", "packed"])
def test_wire_to_doppler(form, config):
    case = golden(f"{form}-doppler", config)
    ranges, shift = moving_ranges(case)
    loops, antennas, _, _ = ranges.shape

    pairs = (ranges**2).reshape(loops // 2, 2, antennas, -1, 2).sum((1, 4))
    followed = (pairs >> (antennas * -(-loops // 8) - 1).bit_length()).sum((0, 1)).argmax()
    cells = RangeFFT(loops)(np.moveaxis(ranges[:, :, followed - 4 : followed + 5], 0, 2).astype(np.int16))
    top = cells.exponents().max()
    column = ((cells.mantissas().astype(int) ** 2).sum(-1) << 10 >> (top - cells.exponents())[..., None]).sum((0, 1))
    assert (followed, top - 10 - 2 * shift) == (case.range_bins, case.exponents)
    assert np.array_equal(column, case.mantissas)


def wide_fft(x, twiddles):
    size = x.shape[1]
    re, im = np.moveaxis(x[:, [int(f"{n:0{size.bit_length() - 1}b}"[::-1], 2) for n in range(size)]], -1, 0)
    for cos, sin in twiddles:
        turned = [(a * re[:, 1::2] + b * im[:, 1::2] + 2**29) >> 30 for a, b in ((cos, -sin), (sin, cos))]
        re, im = (np.hstack([part[:, ::2] + t, part[:, ::2] - t]) for part, t in zip((re, im), turned, strict=True))
    return re, im


@pytest.mark.parametrize(("form", "config"), FORMS, ids=["complex", "real", "packed"])
def test_wire_to_echo(form, config):
    case = golden(f"{form}-echo", config)
    sums = samples_in(case).sum(0)
    antennas, size, _ = sums.shape
    x = (
        (sums * size - sums.sum(1, keepdims=True)) * case.window[:, None] + 2 ** (case.window_shift - 1)
    ) >> case.window_shift
    re, im = wide_fft(in_pairs(x), case.twiddles)
    if form == "real":
        z, (cos, sin) = np.stack([re, im], -1), case.splitting
        (even_re, even_im), (odd_re, odd_im) = (np.moveaxis(z + sign * mirrored(z), -1, 0) for sign in (1, -1))
        re = (((even_re + 1) << 30) + odd_re * cos - odd_im * sin) >> 31
        im = (((even_im + 1) << 30) + odd_re * sin + odd_im * cos) >> 31
    (cos, sin), bits = case.weights.swapaxes(0, 1), 15 + (antennas - 1).bit_length()
    beam = [(each.sum(0) + 2 ** (bits - 1)) >> bits for each in (re * cos - im * sin, re * sin + im * cos)]
    assert np.array_equal(beam, [case.real, case.imag])


@np.vectorize
def level(power):
    bits = (int(power) | 1).bit_length() - 1
    fraction = (int(power) << 15 >> bits) & 0x7FFF
    return 256 * bits + ((fraction + (fraction * (32768 - fraction) * 11357 >> 30) + 64) >> 7)


def summit(before, peak, after):
    return (after - before) * 128 // max(2 * peak - before - after, 1)


def sine_to_the_right(case, mantissas, exponents):
    """The golden vectors have one transmitter, and a row of beams."""
    cell = mantissas * case.doppler_step_down[np.minimum(exponents.max() - exponents, 33), None]
    re, im = (cell >> max(int(np.abs(cell).max()).bit_length() - 14, 0)).T
    cos, sin = np.moveaxis(case.weights[1], -1, 0)
    power = ((cos @ re - sin @ im) >> 16) ** 2 + ((sin @ re + cos @ im) >> 16) ** 2
    at = (power * case.is_sought[1]).argmax()
    before, top, after = power[at - 1 : at + 2]
    offset = np.clip(256 * ((after - before) >> 7) // max((2 * top - before - after) >> 6, 1), -256, 256)
    return ((2 * at + 1 - len(power)) * 128 + offset) * 128 // (len(power) - 2)


def test_wire_to_points():
    case = golden("fused-points")
    ranges, shift = moving_ranges(case)
    cells = RangeFFT(len(ranges))(np.moveaxis(ranges, 0, 2).astype(np.int16))
    mantissas, exponents = cells.mantissas().astype(int), cells.exponents().astype(int)
    top = exponents.max(0)
    levels = level(((mantissas**2).sum(-1) << 10 >> (top - exponents)[..., None]).sum(0)) + 256 * (top - 10)[:, None]
    (bins, size), count = levels.shape, case.noise_bins[0]
    still = (case.wire.sum(0)[case.places] * case.still_window[:, None] + 2**29) >> 30
    clutter = level((np.array(wide_fft(still, case.still_twiddles)) ** 2).sum((0, 1))) + case.still_offset + 512 * shift
    quartiles = np.sort(levels)[:, size // 4]
    noise = [
        np.sort(quartiles[at : at + count])[count // 2] for at in (np.arange(bins) - count // 2).clip(0, bins - count)
    ]

    def is_point(index, row):
        own = levels[index, row]
        floor = max(noise[index], quartiles[index]) + case.threshold[0]
        floor = max(floor, *clutter[index - 1 : index + 2], levels.max() - 5613)
        return (
            own > max(floor, levels[index - 1, row], levels[index, row - 1])
            and own >= max(levels[:, row] - case.range_leak[abs(np.arange(bins) - index)])
            and own >= max(levels[index] - case.doppler_leak[abs(np.arange(size) - row)])
            and (own >= levels[index, -row] or min(row, size - row) >= len(case.leans))
        )

    def fields(index, row):
        own, signed = levels[index, row], (row + size // 2) % size - size // 2
        doppler = 256 * signed + summit(*levels[index].take([row - 1, row, row + 1], mode="wrap"))
        if abs(signed) < len(case.leans):
            doppler = np.sign(signed) * min(abs(doppler), (own - levels[index, -row]) * case.leans[abs(signed)] >> 8)
        right = sine_to_the_right(case, mantissas[:, index, row], exponents[:, index])
        return [
            256 * index + summit(*levels[index - 1 : index + 2, row]),
            doppler,
            right,
            0,
            own - noise[index] - case.mean[0],
        ]

    peaks = sorted((-levels[cell], cell) for cell in product(range(1, bins - 1), range(1, size)) if is_point(*cell))
    zones = [[cell for _, cell in peaks if (cell[0] - 1) // case.zone_bins == zone] for zone in range(16)]
    points = [fields(*cell) for turn in zip_longest(*zones) for cell in turn if cell]
    assert len(points) == case.counts > 10
    assert np.array_equal(points, case.fields[: len(points)])

"""The kernels' cases. One entry in KERNELS has a kernel timed, exported as golden vectors, and compared across CPUs."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import signal

from lifesign import kernels
from lifesign.edge.dsp import filters
from lifesign.edge.frontend.beams import places_and_gains
from lifesign.edge.signals import Comb
from lifesign.firmware_cfg import Config
from lifesign.kernels import (
    band_pass,
    beam_sum,
    doppler_fft,
    doppler_frame,
    fifo_order,
    period_sum,
    phase,
    range_fft,
    unpack,
    wire_to_doppler,
    wire_to_echo,
    wire_to_points,
)
from lifesign.kernels.buffers import aligned
from lifesign.kernels.fft import STEP_DOWN
from lifesign.kernels.word_order import Order

from . import peers
from .case import Arrays, Case, as_complex

_ROWS, _CHANNELS = 1024, 64
_REACH = 4
Tones = tuple[tuple[int, int, int], ...]
"""Each one's level, and its steps from sample to sample and from loop to loop, with 65536 to the turn."""
_TONES: Tones = ((900, 2500, 0), (500, 9100, 0), (150, 5300, 11000))
WITH_A_WALKER = _TONES + tuple((240 - 19 * part, 14000 + 1300 * part, 900 + 23000 * part) for part in range(12))


def a_test_frame(config: Config, tones: Tones = _TONES) -> np.ndarray:
    """Tones that turn from chirp to chirp, and noise. Integers alone make it, so it is the same everywhere."""
    loops, antennas, samples, _ = config.geometry.frame_shape
    loop, antenna, sample, part = np.ogrid[:loops, :antennas, :samples, :2]
    adc = np.random.RandomState(1).randint(-12, 13, config.geometry.frame_shape, np.int64)
    for level, per_sample, per_loop in tones:
        angle = (per_sample * sample + per_loop * loop + 7000 * antenna + 16384 * (1 - part)) % 65536 - 32768
        adc += -level * angle * (32768 - np.abs(angle)) >> 28  # two parabolas stand in for a sine
    return adc.astype(np.int16)


def _spectrum(prefix: str, spectrum: kernels.Spectrum) -> Arrays:
    return {f"{prefix}mantissas": spectrum.mantissas(), f"{prefix}exponents": spectrum.exponents()}


def _single(doubled: np.ndarray) -> np.ndarray:
    return doubled.view(np.int16)[::2]


def _fft_tables(tables: tuple) -> Arrays:
    return {"window": _single(tables[0]), "twiddles": _single(tables[1]).reshape(-1, 2), "step_down": STEP_DOWN}


def _column_and_reference(columns: doppler_frame.DopplerColumns, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    followed = int(columns.range_bins)
    return columns.to_power(), power[max(0, followed - _REACH) : followed + _REACH + 1].sum(0)


def _column_outputs(columns: doppler_frame.DopplerColumns) -> Arrays:
    return {"mantissas": columns.mantissas, "exponents": columns.exponents, "range_bins": columns.range_bins}


def _weights(config: Config) -> np.ndarray:
    return np.exp(-0.67j * np.arange(config.geometry.antennas))[:, None].repeat(config.geometry.fft_size, 1)


def _ranges(config: Config) -> kernels.Spectrum:
    return kernels.RangeFFT(config.geometry.samples, np.hanning(config.geometry.samples))(a_test_frame(config))


def _unpack(config: Config) -> Case:
    wire = a_test_frame(config).ravel()
    plan = kernels.Unpack(config.geometry.samples, config.receivers, q_first=True)
    by_numpy = {"NumPy": lambda: wire.reshape(-1, 2, 2)[:, ::-1].transpose(0, 2, 1).copy()}
    return Case(
        lambda: plan(wire),
        {"wire": wire},
        config.geometry.frame_period_s,
        by_numpy,
        outputs=lambda adc: {"adc": adc},
        compiled=unpack._pair_up,
    )


def _range_fft(config: Config) -> Case:
    adc, window = a_test_frame(config), np.hanning(config.geometry.samples)
    plan = kernels.RangeFFT(len(window), window)
    return Case(
        lambda: plan(adc),
        {"adc": adc},
        config.geometry.frame_period_s,
        peers.range_fft(adc, window, plan.size),
        lambda result: (result.to_complex(), np.fft.fft(as_complex(adc) * window, plan.size)),
        _fft_tables(plan._plan),
        lambda result: _spectrum("", result),
        range_fft._range_fft,
    )


def _doppler_plan(config: Config) -> tuple[kernels.DopplerFFT, np.ndarray]:
    geometry = config.geometry
    window = np.hanning(geometry.loops + 2)[1:-1]
    return kernels.DopplerFFT(geometry.loops, geometry.antennas, geometry.fft_size, window), window


def _doppler_fft(config: Config) -> Case:
    ranges, (plan, window) = _ranges(config), _doppler_plan(config)
    slow = np.moveaxis(ranges.to_complex(), 0, -1)
    return Case(
        lambda: plan(ranges),
        _spectrum("range_", ranges),
        config.geometry.frame_period_s,
        noise=lambda result: (
            result.to_complex(),
            np.fft.fft((slow - slow.mean(-1, keepdims=True)) * window, plan.size),
        ),
        tables=_fft_tables(plan._plan),
        outputs=lambda result: _spectrum("", result),
        compiled=doppler_fft._doppler_fft,
    )


def _doppler_frame(config: Config) -> Case:
    cube, plan = _doppler_plan(config)[0](_ranges(config)), kernels.DopplerFrame(_REACH)
    power = (np.abs(cube.to_complex()) ** 2).sum(0)
    return Case(
        lambda: plan(cube),
        _spectrum("doppler_", cube),
        config.geometry.frame_period_s,
        noise=lambda result: _column_and_reference(result, power),
        outputs=_column_outputs,
        compiled=doppler_frame._doppler_frame,
    )


def _beam_sum(config: Config) -> Case:
    geometry, ranges = config.geometry, _ranges(config)
    weights = _weights(config)
    plan = kernels.BeamSum(geometry.loops, weights)
    return Case(
        lambda: plan(ranges),
        _spectrum("range_", ranges),
        geometry.frame_period_s,
        noise=lambda result: (result.to_complex(), (ranges.to_complex().mean(0) * weights).sum(0)),
        tables={"weights": plan._plan[0][..., : geometry.fft_size], "step_down": STEP_DOWN},
        outputs=lambda result: {"real": result.real, "imag": result.imag, "exponents": result.exponents},
        compiled=beam_sum._beam_sum,
    )


def _slow_time(*tail: int) -> np.ndarray:
    return np.random.RandomState(2).randint(-(2**24), 2**24, (_ROWS, _CHANNELS, *tail), np.int32)


def _afresh(plan: kernels.Phase | kernels.BandPass, values: np.ndarray) -> np.ndarray:
    plan.reset()
    return plan(values)


def _phase(config: Config) -> Case:
    iq, plan = _slow_time(2), kernels.Phase(_CHANNELS)
    z = as_complex(iq)
    return Case(
        lambda: _afresh(plan, iq),
        {"iq": iq},
        _ROWS * config.geometry.frame_period_s,
        {"NumPy": lambda: np.unwrap(np.angle(z), axis=0)},
        lambda result: (np.exp(2j * np.pi * result / kernels.TURN), z / np.abs(z)),
        {"angles": phase._ANGLES},
        lambda result: {"phase": result},
        phase._phase,
    )


def _band_pass(config: Config) -> Case:
    samples, sos = _slow_time(), filters.heart_sounds(200)
    plan, rows = kernels.BandPass(sos, _CHANNELS), samples.T.astype(float, order="C")
    return Case(
        lambda: _afresh(plan, samples),
        {"samples": samples},
        _ROWS * config.geometry.frame_period_s,
        {"SciPy": lambda: signal.sosfilt(sos, rows)},
        lambda result: (result, signal.sosfilt(sos, rows).T),
        {"coefficients": plan._coefficients},
        lambda result: {"filtered": result},
        band_pass._band_pass,
    )


def packed(adc: np.ndarray) -> np.ndarray:
    """The I of (..., antennas, samples, 2), as a FIFO's bytes."""
    counts = (adc[..., 0].swapaxes(-1, -2).astype(np.int32) + 2048).clip(0, 4095).reshape(*adc.shape[:-3], -1, 2)
    first, second = counts[..., 0], counts[..., 1]
    data = np.stack([first >> 4, first << 4 | second >> 8, second], -1)
    return data.astype(np.uint8).reshape(*adc.shape[:-3], -1)


def _unpack_fifo(config: Config) -> Case:
    adc = a_test_frame(config)[..., : config.geometry.samples & ~1, :]
    wire, order = packed(adc), kernels.FifoOrder(adc.shape[2], adc.shape[1])
    return Case(
        lambda: order.unpack(wire),
        {"wire": wire},
        config.geometry.frame_period_s,
        outputs=lambda adc: {"adc": adc},
        compiled=fifo_order._unpack_fifo,
    )


def in_order(adc: np.ndarray, order: Order) -> np.ndarray:
    """A test frame as it would be sent."""
    if isinstance(order, kernels.FifoOrder):
        return packed(adc >> 1)  # halved to fit 12 bits
    wire, parts = aligned(len(adc) * order.loop_words, np.int16).reshape(len(adc), -1), slice(1 if order.real else 2)
    wire[:, order.places[..., parts]] = adc[..., parts]
    return wire


def _sent(config: Config, real: bool, tones: Tones = _TONES) -> tuple[np.ndarray, Order, np.ndarray]:
    """A frame's words, their order, and its samples as complex numbers. A TI radar's are on two lanes, Q first."""
    _, antennas, samples, _ = config.geometry.frame_shape
    order: Order
    if real and config.geometry.chip:
        order = kernels.FifoOrder(samples, antennas)
    else:
        layout = {"real": real, "q_first": True, "reordered": samples % 2 == 1}
        order = kernels.WordOrder(samples, [0], transmitters=antennas, **layout)
    wire = in_order(a_test_frame(config, tones), order)
    return wire, order, as_complex(order.unpack(wire))


def _range_bins(chirps: np.ndarray, config: Config, real: bool) -> np.ndarray:
    size = config.geometry.fft_size
    return np.fft.fft(chirps * np.hanning(config.geometry.samples), size)[..., : size // 2 if real else size]


def _moving_tables(plan: kernels.WireToDoppler | kernels.WireToPoints, order: Order) -> Arrays:
    splitting = _single(plan._ranges.splitting).reshape(-1, 2)
    return {
        "places": order.places,
        "window": plan._window,
        "loop_window": _single(plan._ranges.loop_window)[: plan.loops],
        "twiddles": _single(plan._ranges.twiddles).reshape(-1, 2),
    } | ({"splitting": splitting} if splitting.size else {})


def _fused_doppler(config: Config, real: bool = False) -> Case:
    (wire, order, chirps), geometry = _sent(config, real), config.geometry
    window, loop_window = np.hanning(geometry.samples), np.hanning(geometry.loops + 2)[1:-1]
    plan = kernels.WireToDoppler(*geometry.frame_shape[:3], window, loop_window, half_width=_REACH, real=real)
    ranges = _range_bins(chirps - chirps.mean(0), config, real)
    power = (np.abs(np.fft.fft(ranges.T * loop_window, plan.size)) ** 2).sum(1)
    tables = _moving_tables(plan, order)
    tables |= {f"doppler_{name}": table for name, table in _fft_tables(plan._cells.tables).items()}
    return Case(
        lambda: plan(wire, order),
        {"wire": wire},
        geometry.frame_period_s,
        noise=lambda result: _column_and_reference(result, power),
        tables=tables,
        outputs=_column_outputs,
        compiled=wire_to_doppler._wire_to_doppler,
    )


def _fused_echo(config: Config, real: bool = False) -> Case:
    (wire, order, chirps), geometry = _sent(config, real), config.geometry
    ranges = _range_bins((chirps - chirps.mean(2, keepdims=True)).mean(0), config, real)
    weights = _weights(config)[:, : ranges.shape[-1]]
    plan = kernels.WireToEcho(geometry.loops, geometry.samples, weights, np.hanning(geometry.samples), real=real)
    tables = plan._plan
    return Case(
        lambda: plan(wire, order),
        {"wire": wire},
        geometry.frame_period_s,
        noise=lambda result: (result.to_complex(), (ranges * weights).sum(0)),
        tables={
            "places": order.places,
            "window": tables.window,
            "window_shift": np.array([tables.window_shift]),
            "twiddles": tables.twiddles,
            "weights": plan._weights[0],
        }
        | ({"splitting": tables.splitting} if real else {}),
        outputs=lambda result: {"real": result.real, "imag": result.imag},
        compiled=wire_to_echo._wire_to_echo,
    )


def _point_cells(points: wire_to_points.Points, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The antennas' values in the cells that gave points."""
    bins, rows = np.round(points.to_float()[: int(points.counts), :2]).astype(int).T
    return points.cells(np.arange(reference.shape[1]))[:, bins, rows], reference[:, bins, rows]


def _fused_points(config: Config, real: bool = False) -> Case:
    (wire, order, chirps), geometry = _sent(config, real, WITH_A_WALKER), config.geometry
    window, loop_window = np.hanning(geometry.samples), np.hanning(geometry.loops + 2)[1:-1]
    places, gains = places_and_gains(geometry)
    shape, turns = geometry.frame_shape[:3], geometry.chirps_per_loop
    plan = kernels.WireToPoints(*shape, window, loop_window, places=places, gains=gains, transmitters=turns, real=real)
    ranges = _range_bins(chirps - chirps.mean(0), config, real)
    cells = np.fft.fft(ranges.transpose(1, 2, 0) * loop_window, plan.size)
    doppler, still, detector, beams = plan._plan
    tables = _moving_tables(plan, order) | {
        f"doppler_{name}": each for name, each in _fft_tables(doppler.tables).items()
    }
    tables |= {"still_window": still.window, "still_twiddles": still.twiddles, "turns": beams.turns}
    tables |= {name: getattr(detector, name) for name in ("range_leak", "doppler_leak", "leans")}
    beam_count = beams.rows * beams.columns
    weights = beams.weights.transpose(0, 3, 1, 2).reshape(-1, geometry.antennas, 2)[:beam_count]
    tables |= {"weights": weights.reshape(beams.rows, beams.columns, -1, 2)}
    tables |= {"is_sought": -beams.is_sought[:beam_count].reshape(beams.rows, -1)}
    numbers = {name: getattr(detector, name) for name in ("threshold", "mean", "noise_bins", "zone_bins")}
    tables |= {name: np.array([value]) for name, value in (numbers | {"still_offset": still.offset}).items()}
    return Case(
        lambda: plan(wire, order),
        {"wire": wire},
        geometry.frame_period_s,
        {} if real or geometry.samples % 2 else {"NumPy": partial(peers.wire_to_points(geometry, plan.size), wire)},
        lambda points: _point_cells(points, cells),
        tables,
        lambda points: {"counts": points.counts, "fields": points.fields},
        wire_to_points._wire_to_points,
    )


def _period_sum(config: Config) -> Case:
    comb = Comb()
    plan = kernels.PeriodSum(comb.period, 14, 18, offset=0.014)  # for a carrier that is 20 ppm off
    adc = np.random.RandomState(3).randint(-32768, 32768, (4, plan.runs * plan.run, comb.period, 2), np.int16)
    return Case(
        lambda: plan(adc),
        {"adc": adc},
        adc[..., 0].size / comb.rate_hz,
        tables={"weights": plan._weights.reshape(-1, 2)},
        outputs=lambda sums: {"sums": sums},
        compiled=period_sum._period_sum,
    )


KERNELS: dict[str, Callable[[Config], Case]] = {
    "unpack": _unpack,
    "range-fft": _range_fft,
    "doppler-fft": _doppler_fft,
    "doppler-frame": _doppler_frame,
    "beam-sum": _beam_sum,
    "phase": _phase,
    "band-pass": _band_pass,
    "fused-doppler": _fused_doppler,
    "fused-echo": _fused_echo,
    "fused-points": _fused_points,
    "period-sum": _period_sum,
    "unpack-fifo": _unpack_fifo,
    "real-doppler": partial(_fused_doppler, real=True),
    "real-echo": partial(_fused_echo, real=True),
    "real-points": partial(_fused_points, real=True),
}

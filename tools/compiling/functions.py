"""What a library holds for one chirp configuration: each function's arrays, its plan, and its golden vector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifesign.edge.dsp import filters
from lifesign.edge.frontend.beams import steering
from lifesign.edge.frontend.doppler import doppler_plan
from lifesign.edge.frontend.echo import echo_plan
from lifesign.edge.frontend.points.finding import points_plan
from lifesign.edge.frontend.splitting import echoes_per_frame, split_geometry
from lifesign.edge.frontend.velocity import velocities
from lifesign.firmware_cfg import Config, Geometry
from lifesign.firmware_cfg.geometry import LIGHT_MPS
from lifesign.kernels import BandPass, Phase, RangeFFT
from lifesign.kernels.butterflies import POINT
from lifesign.kernels.samples import row_samples
from lifesign.kernels.target import LANES
from lifesign.kernels.word_order import Order

from ..profiling.kernels import WITH_A_WALKER, a_test_frame, in_order
from . import entries

COUNT = "count"
"""An axis whose length the caller gives."""
_CHECKED_CHIRPS, _CHECKED_VALUES = 32, 8192  # whole vectors on every CPU, and few enough for a small flash

Arrays = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Setup:
    config: Config
    order: Order
    band: str

    @property
    def geometry(self) -> Geometry:
        return self.config.geometry

    @property
    def echo_rate_hz(self) -> float:
        return 1 / split_geometry(self.geometry).frame_period_s


class Array(NamedTuple):
    name: str
    dtype: type
    axes: tuple[str | int, ...]
    """Each is COUNT, one of the header's constants, or a number."""
    meaning: str
    default: np.ndarray | None = None
    """What a null pointer stands for."""


@dataclass(frozen=True)
class Function:
    summary: str
    entry: Any
    inputs: list[Array]
    outputs: list[Array]
    constants: dict[str, int | float]
    built_in: tuple
    """The entry's other arguments. Arrays of zeros are the caller's memory, and all else is a table."""
    given: Arrays
    by_python: Callable[..., Arrays]
    """From the inputs to the outputs, through the kernel's public class."""
    counted: str = ""
    """What COUNT counts, if any array has it."""

    def shape_of(self, array: Array, count: int = 1) -> tuple[int, ...]:
        lengths: dict[Any, Any] = self.constants | {COUNT: count}
        return tuple(lengths.get(axis, axis) for axis in array.axes)


def _wire(setup: Setup) -> tuple[Array, dict[str, int | float], np.ndarray, np.ndarray]:
    """The array, its constants, room for padded loops where they need it, and a test frame."""
    order, wire = setup.order, in_order(a_test_frame(setup.config, WITH_A_WALKER), setup.order)
    loops, length = wire.shape
    padded = length * row_samples(order.loop_words) // order.loop_words
    constants = {"LOOPS": loops, "LOOP_LENGTH": length, "FRAME_S": setup.geometry.frame_period_s}
    array = Array("wire", wire.dtype.type, ("LOOPS", "LOOP_LENGTH"), "one frame, laid out as said above")
    return array, constants, np.zeros((loops * (padded > length), padded), wire.dtype), wire


def _speed_step_mps(geometry: Geometry, size: int) -> float:
    return float(velocities(size, 1 / geometry.loop_period_s, geometry.carrier_hz)[size // 2 + 1])


def _echo(setup: Setup) -> Function:
    geometry, (array, constants, padded, wire) = setup.geometry, _wire(setup)
    runs, bins = echoes_per_frame(geometry), geometry.range_bins
    plan = echo_plan(geometry, steering(geometry, np.array([0, 1, 0])).conj()[:, None].repeat(bins, 1))

    def by_python(wire: np.ndarray, _: None) -> Arrays:
        beam = plan(wire, setup.order)
        return (np.stack([beam.real, beam.imag], -1),)

    weights = "cos and sin in Q15; each antenna is multiplied by cos + j sin. NULL aims straight ahead"
    scratch = np.zeros(row_samples(setup.order.loop_words), np.int32), np.zeros((runs, 1, 2, bins), np.int32)
    return Function(
        "The range profile with its phase, for breathing and heart sound: the mean chirp, under a Hann window.",
        entries.wire_to_echo,
        [array, Array("weights", np.int32, ("ANTENNAS", 2, "BINS"), weights, plan._weights[0])],
        [Array("echo", np.int32, ("ECHOES", "BINS", 2), "I and Q; times ECHO_GAIN, as a float FFT would give them")],
        constants | {"ANTENNAS": geometry.antennas, "ECHOES": runs, "BINS": bins, "ECHO_GAIN": plan._gain},
        (padded, plan._plan_for(setup.order), *scratch),
        (wire, None),  # type: ignore[arg-type]
        by_python,
    )


def _doppler(setup: Setup) -> Function:
    plan, (array, constants, padded, wire) = doppler_plan(setup.geometry), _wire(setup)

    def by_python(wire: np.ndarray) -> Arrays:
        column = plan(wire, setup.order)
        return column.mantissas, column.exponents, column.range_bins

    step_mps = _speed_step_mps(setup.geometry, plan.size)
    return Function(
        "One column of a spectrogram, from around the strongest thing that moves. The memory follows it.\n"
        " * The loops are under a Hann window of LOOPS + 2 points, without its zeros.",
        entries.wire_to_doppler,
        [array],
        [
            Array("power", np.int64, ("SPEEDS",), "in steps of SPEED_STEP_MPS, moving away; the upper half approaches"),
            Array("exponent", np.int32, (1,), "a speed's power is power * 2^exponent * POWER_GAIN"),
            Array("range_bin", np.int32, (1,), "which was followed"),
        ],
        constants | {"SPEEDS": plan.size, "SPEED_STEP_MPS": step_mps, "POWER_GAIN": plan._gain},
        (padded, plan._plan_for(setup.order), np.zeros(1, np.int32), np.zeros((1, plan.size + 2), np.int64)),
        (wire,),
        by_python,
    )


def _points(setup: Setup) -> Function:
    geometry, (array, constants, padded, wire) = setup.geometry, _wire(setup)
    plan = points_plan(geometry)

    def by_python(wire: np.ndarray) -> Arrays:
        points = plan(wire, setup.order)
        return points.counts, points.fields

    fields = "range bin and speed step in Q8, sines to the right and up in Q14, log2 of power over noise in Q8"
    tiles = -(-plan.bins // LANES)
    cells = np.zeros((1, plan.antennas, tiles, plan.size, 2, LANES), np.int16)
    exponents = np.zeros((1, plan.antennas, tiles * LANES), np.int16)
    constants |= {"SPEED_STEP_MPS": _speed_step_mps(geometry, plan.size), "RANGE_BIAS_M": geometry.range_bias_m}
    return Function(
        "What moves in a frame, as detected points. They lie RANGE_BIAS_M nearer than their bins.",
        entries.wire_to_points,
        [array],
        [Array("found", np.int32, (1,), "how many"), Array("points", np.int32, ("MOST_POINTS", 5), fields)],
        constants | {"MOST_POINTS": plan.most_points},
        (padded, (*plan._plan_for(setup.order), cells, exponents)),
        (wire,),
        by_python,
    )


def _range_fft(setup: Setup) -> Function:
    samples = setup.geometry.samples
    plan, chirps = RangeFFT(samples, np.hanning(samples)), a_test_frame(setup.config).reshape(-1, samples, 2)

    def by_python(adc: np.ndarray) -> Arrays:
        spectrum = plan(adc)
        return spectrum.mantissas(), spectrum.exponents()

    return Function(
        "An FFT of each chirp, under a Hann window.",
        entries.range_fft,
        [Array("adc", np.int16, (COUNT, "SAMPLES", 2), "I and Q")],
        [
            Array("bins", np.int16, (COUNT, "FFT_SIZE", 2), "I and Q"),
            Array("exponents", np.int16, (COUNT,), "a chirp's spectrum is bins * 2^(exponent / 2) * FFT_GAIN"),
        ],
        {"SAMPLES": samples, "FFT_SIZE": plan.size, "FFT_GAIN": plan._gain},
        (plan._plan, np.zeros(plan.size * POINT, np.int16), np.zeros(LANES, np.int16)),
        (np.resize(chirps, (_CHECKED_CHIRPS, samples, 2)),),
        by_python,
        "chirp",
    )


def _noise(setup: Setup, *tail: int) -> np.ndarray:
    bins = setup.geometry.range_bins
    return np.random.RandomState(2).randint(-(2**24), 2**24, (-(-_CHECKED_VALUES // bins), bins, *tail), np.int32)


def _phase(setup: Setup) -> Function:
    plan = Phase(setup.geometry.range_bins)
    return Function(
        "Each bin's angle. The memory unwraps it from call to call.",
        entries.phase,
        [Array("echo", np.int32, (COUNT, "BINS", 2), "I and Q")],
        [Array("angles", np.int64, (COUNT, "BINS"), "2^32 to the turn, which is TURN_M of motion away")],
        {"BINS": plan.channels, "TURN_M": LIGHT_MPS / setup.geometry.carrier_hz / 2},
        (plan._tail, plan._last),
        (_noise(setup, 2),),
        lambda echo: (plan(echo),),
        "echo",
    )


def _band_pass(setup: Setup) -> Function:
    design, (low_hz, high_hz) = BANDS[setup.band]
    if setup.echo_rate_hz <= 2 * high_hz:
        raise ValueError(f"{setup.band} needs over {2 * high_hz:g} echoes a second, not {setup.echo_rate_hz:g}")
    plan = BandPass(design(setup.echo_rate_hz), setup.geometry.range_bins)
    return Function(
        f"Filters each bin for {setup.band}, {low_hz:g} to {high_hz:g} Hz. The memory carries on from call to call.",
        entries.band_pass if plan._fills_vectors else entries.band_pass_singly,
        [Array("samples", np.int32, (COUNT, "BINS"), "ECHO_RATE_HZ rows a second; within 2^27, nothing saturates")],
        [Array("filtered", np.int32, (COUNT, "BINS"), "at the same scale")],
        {"BINS": plan.channels, "ECHO_RATE_HZ": setup.echo_rate_hz},
        (plan._plan,),
        (_noise(setup),),
        lambda samples: (plan(samples),),
        "echo",
    )


BANDS = {
    "breathing": (filters.breathing, filters.BREATHING_HZ),
    "heartbeat": (filters.heartbeat, filters.HEARTBEAT_HZ),
    "heart-sounds": (filters.heart_sounds, filters.HEART_SOUND_HZ),
}
FUNCTIONS: dict[str, Callable[[Setup], Function]] = {
    "wire_to_echo": _echo,
    "wire_to_doppler": _doppler,
    "wire_to_points": _points,
    "range_fft": _range_fft,
    "phase": _phase,
    "band_pass": _band_pass,
}

"""Infineon's JSON settings, and the registers that they stand for."""

import difflib
import json
import math
from dataclasses import dataclass
from typing import Any

from . import registers as reg
from .registers import CLOCK_HZ, Field, Pause

VERIFIED_EXPONENT = 10
"""The data sheet vouches for delays up to this one."""
# A plain sawtooth, as every list from Infineon's tools has it, with zeros where the settings go.
_SAWTOOTH = (
    dict.fromkeys((0x08, 0x09, 0x0A, 0x0C, 0x0D, 0x0E, 0x12, 0x2E, *range(0x30, 0x37), 0x56, 0x5B), 0)
    | dict.fromkeys((0x1D, 0x24, 0x2B), 0x000480)
    | dict.fromkeys((0x3F, 0x47, 0x4F), 0x000100)
    | {0x00: 0x1E8270, 0x01: 0x000210, 0x04: 0xE967FD, 0x05: 0x0805B4, 0x06: 0x102000, 0x07: 0x010700}
    | {0x0B: 0x000BE0, 0x0F: 0x000B60, 0x10: 0x100C51, 0x11: 0x0FF400, 0x16: 0x000490}
    | {0x2C: 0x11BE0E, 0x2D: 0x00000A, 0x2F: 0x787E1E, 0x37: 0x000110}
)
UNSAMPLED_TICKS = reg.unsampled_ticks(_SAWTOOTH)
_SAME_TIME = 1e-4  # the GUI writes its times as single floats, and people round them


@dataclass(frozen=True)
class Settings:
    start_hz: float
    end_hz: float
    """These two are the transmitter's, which comes on before sampling begins."""
    sample_rate_hz: float
    samples: int
    chirps: int
    chirp_period_s: float
    frame_period_s: float
    receivers: tuple[int, ...] = (1, 2, 3)
    """Counted from 1."""
    power: int = reg.FULL_POWER
    gain_db: int = 35
    high_pass_hz: float = reg.HIGH_PASSES_HZ[0]


# For each number: its keys, of which the first is written; its span; and what Infineon takes where it is left out.
_NUMBERS: dict[str, tuple[tuple[str, ...], type, float, float, float | None]] = {
    "start_hz": (("start_frequency_Hz", "lower_frequency_Hz"), int, 57e9, 66e9, None),
    "end_hz": (("end_frequency_Hz", "upper_frequency_Hz"), int, 57e9, 66e9, None),
    "sample_rate_hz": (("sample_rate_Hz",), int, 78_200, 20e6, 1e6),
    "samples": (("num_samples_per_chirp", "num_samples"), int, 2, 4095, None),
    "chirps": (("num_chirps_per_frame",), int, 1, 4096, None),
    "chirp_period_s": (("chirp_repetition_time_s",), float, 0, 100, None),
    "frame_period_s": (("frame_repetition_time_s",), float, 1e-6, 100, None),
    "power": (("tx_power_level",), int, 0, reg.FULL_POWER, reg.FULL_POWER),
    "gain_db": (("if_gain_dB",), int, 18, 60, 33),
    "high_pass_hz": (("hp_cutoff_Hz",), int, 20e3, 160e3, 80e3),
}
_KNOWN = {key for keys, *_ in _NUMBERS.values() for key in keys} | {"aaf_cutoff_Hz", "lp_cutoff_Hz"}
_ALIKE = 0.8  # an unknown key that is so like a missing one is a slip
_EXAMPLE = Settings(61.02e9, 61.48e9, 1e6, 64, 120, 250e-6, 0.03)


def from_json(text: str) -> Settings:
    """A recording's or the configurator's `fmcw_single_shape`, or the GUI's `sequence`."""
    try:
        shape = _shape_in(json.loads(text))
        return Settings(receivers=_receivers_in(shape), **{name: _number(shape, name) for name in _NUMBERS})
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} of Infineon's settings is no JSON ({error.msg}); correct it") from error
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError("these are not whole Infineon settings; export them again, or start from a preset") from error


def to_json(settings: Settings) -> str:
    shape = {"rx_antennas": settings.receivers, "tx_antennas": [1]}
    shape |= {keys[0]: kind(getattr(settings, name)) for name, (keys, kind, *_) in _NUMBERS.items()}
    return json.dumps({"device_config": {"fmcw_single_shape": shape}}, indent=4) + "\n"


def _shape_in(document: Any) -> dict[str, Any]:
    inner = document.get("device_config", document)
    if "fmcw_scene" in inner:
        raise ValueError(f"an fmcw_scene states only wishes; give them to `lifesign cfg design --device {reg.NAME}`")
    if "sequence" not in inner:
        return dict(inner.get("fmcw_single_shape", inner))
    frame = _only(inner)
    loop = _only(frame)
    chirp = _only(loop) if "sequence" in loop else loop
    return {
        **chirp,
        "frame_repetition_time_s": frame["repetition_time_s"],
        "chirp_repetition_time_s": loop.get("repetition_time_s", 0),
        "num_chirps_per_frame": loop.get("num_repetitions", 1),
        "rx_antennas": [bit + 1 for bit in range(8) if chirp["rx_mask"] >> bit & 1],
    }


def _only(loop: Any) -> Any:
    if len(loop["sequence"]) != 1:
        raise ValueError("a sequence of several chirps or delays is unsupported; use one loop of one chirp")
    return loop["sequence"][0]


def _number(shape: dict[str, Any], name: str) -> Any:
    keys, kind, least, most, usual = _NUMBERS[name]
    key = next((key for key in keys if key in shape), keys[0])
    if key not in shape and (near := difflib.get_close_matches(key, shape.keys() - _KNOWN, 1, _ALIKE)):
        raise ValueError(f"{near[0][:40]} is no setting; is it {key}?")
    value = shape.get(key, usual)
    if value is None:
        raise ValueError(f"the settings have no {key}; add it")
    if type(value) not in (int, float) or not least <= value <= most or (key.startswith("num_") and value % 1):
        like = getattr(_EXAMPLE, name)
        raise ValueError(
            f"{key} is {json.dumps(value)[:20]}, which the chip cannot take; give a number such as {like:g}"
        )
    return round(value) if kind is int else float(value)


def _receivers_in(shape: dict[str, Any]) -> tuple[int, ...]:
    receivers, transmitters = shape.get("rx_antennas"), shape.get("tx_antennas", [1])
    if not (isinstance(receivers, list) and receivers and all(each in (1, 2, 3) for each in receivers)):
        raise ValueError(f"rx_antennas is {json.dumps(receivers)[:20]}; list some of the {reg.NAME}'s 1, 2 and 3")
    if transmitters != [1]:
        raise ValueError(f"tx_antennas is {json.dumps(transmitters)[:20]}; the {reg.NAME} has only [1]")
    return tuple(sorted(set(map(int, receivers))))


def registers_for(settings: Settings) -> dict[int, int]:
    """A period that is too short for its chirps becomes the shortest that there is."""
    registers = dict(_SAWTOOTH)
    _put(registers, _ramp(settings) | _channels(settings) | {reg.MORE_CHIRPS: settings.chirps - 1})
    body = reg.body_ticks(registers)
    chirp_pause = round(settings.chirp_period_s * CLOCK_HZ) - body
    _put(registers, _pause(reg.CHIRP_PAUSE, chirp_pause))
    earlier_chirps = (settings.chirps - 1) * (body + reg.CHIRP_PAUSE.ticks(registers))
    frame_pause = round(settings.frame_period_s * CLOCK_HZ) - earlier_chirps - body
    # Rounding must not open a gap between frames that were asked to have none.
    is_even = math.isclose(settings.frame_period_s, settings.chirps * settings.chirp_period_s, rel_tol=_SAME_TIME)
    _put(registers, _pause(reg.FRAME_PAUSE, chirp_pause if is_even else frame_pause))
    return registers


def _put(registers: dict[int, int], values: dict[Field, int]) -> None:
    for field, value in values.items():
        registers[field.address] |= (value & (1 << field.bits) - 1) << field.shift


def _ramp(settings: Settings) -> dict[Field, int]:
    divider, silent = round(CLOCK_HZ / settings.sample_rate_hz), reg.silent_ticks(_SAWTOOTH)
    sent = settings.samples * divider + UNSAMPLED_TICKS
    start, end = (round((each - reg.ZERO_HZ) / reg.UNIT_HZ) for each in (settings.start_hz, settings.end_hz))
    step, ramp = round((end - start) / sent), math.ceil((silent + sent) / 8)
    if ramp >> reg.RAMP.bits:
        longest = f"the limit of {8e3 * 2**reg.RAMP.bits / CLOCK_HZ:.3f} ms"
        raise ValueError(
            f"the ramp takes {8e3 * ramp / CLOCK_HZ:.3f} ms, above {longest}; take fewer samples, or faster"
        )
    if abs(start - silent * step) >> reg.START.bits - 1:
        raise ValueError("the ramp is too steep for the synthesiser; sweep less, or take more samples")
    fields = reg.DIVIDER, reg.SAMPLES, reg.START, reg.STEP, reg.RAMP
    return dict(zip(fields, (divider, settings.samples, start - silent * step, step, ramp), strict=True))


def _channels(settings: Settings) -> dict[Field, int]:
    """As Infineon does, it takes the higher first stage wherever it can, since that adds less noise."""
    first = int(settings.gain_db < reg.FIRST_GAINS_DB[0])
    steps = round((settings.gain_db - reg.FIRST_GAINS_DB[first]) / reg.GAIN_STEP_DB)
    distances_hz = [abs(each - settings.high_pass_hz) for each in reg.HIGH_PASSES_HZ]
    return {
        reg.POWER: settings.power,
        reg.RECEIVER_MASK: sum(1 << receiver - 1 for receiver in settings.receivers),
        reg.MIXERS: sum(0b11 << 2 * (receiver - 1) for receiver in settings.receivers),
        **dict.fromkeys(reg.FIRST_GAIN, first),
        **dict.fromkeys(reg.GAIN_STEPS, steps),
        **dict.fromkeys(reg.HIGH_PASS, distances_hz.index(min(distances_hz))),
    }


def _pause(pause: Pause, ticks: int) -> dict[Field, int]:
    """The deepest sleep from which the chip wakes in time, and the nearest delay."""
    mode = next((each for each in (reg.DEEP_SLEEP, reg.IDLE) if reg.waking_ticks(_SAWTOOTH, each) < ticks), reg.STAY_ON)
    wanted = max(0, ticks - reg.waking_ticks(_SAWTOOTH, mode))
    pairs = [(round(wanted / (8 << exponent)), exponent) for exponent in range(1 << pause.delay.exponent.bits)]
    pairs = [pair for pair in pairs if not pair[0] >> pause.delay.length.bits]
    verified = [pair for pair in pairs if pair[1] <= VERIFIED_EXPONENT]
    count, exponent = min(verified or pairs[:1], key=lambda pair: abs(reg.delay_ticks(*pair) - wanted))
    return {pause.mode: mode, pause.delay.length: count, pause.delay.exponent: exponent}

"""A `Geometry` in a recording's description."""

from dataclasses import asdict
from typing import Any

from lifesign.firmware_cfg import Antenna, Geometry
from lifesign.firmware_cfg.geometry import Chip

# Wider than any FMCW radar, and narrow enough that nothing derived from them overflows.
_SPANS: dict[str, tuple[type, float, float]] = {
    "start_hz": (float, 1e6, 1e13),
    "slope_hz_per_s": (float, 1e3, 1e19),
    "idle_s": (float, 0, 100),
    "adc_start_s": (float, 0, 100),
    "ramp_s": (float, 1e-9, 100),
    "sample_rate_hz": (float, 1, 1e11),
    "samples": (int, 2, 1 << 16),
    "chirps_per_loop": (int, 1, 1 << 16),
    "loops": (int, 1, 1 << 25),
    "receivers": (int, 1, 1 << 16),
    "frame_period_s": (float, 1e-6, 100),
    "bits": (int, 2, 16),
    "real": (bool, 0, 1),
    "image_band": (bool, 0, 1),
    "range_bias_m": (float, -100, 100),
}
_UNSTATED: dict[str, Any] = {"layout": (), "range_bias_m": 0.0, "chip": None}
_LARGEST_PLACE = 1e4  # and phase


def to_fields(geometry: Geometry) -> dict[str, Any]:
    is_fitting = len(geometry.layout) == geometry.antennas  # `replace` may have left another geometry's
    fields = _checked(asdict(geometry) | ({} if is_fitting else {"layout": ()}))
    return {name: value for name, value in fields.items() if value or name not in _UNSTATED}


def to_geometry(fields: dict[str, Any]) -> Geometry:
    return Geometry(**_checked(fields))


def _checked(fields: dict[str, Any]) -> dict[str, Any]:
    """As Python's own numbers, since JSON holds none of NumPy's."""
    fields = _UNSTATED | fields
    checked = {}
    for name, (kind, least, most) in _SPANS.items():
        value = fields[name]
        if not least <= value <= most or (kind is not float and value != int(value)):
            wanted = "a number" if kind is float else "a whole number"
            raise ValueError(f"the geometry's {name} is {value}; it must be {wanted} from {least:g} to {most:g}")
        checked[name] = kind(value)
    checked["chip"] = fields["chip"] and _checked_chip(*fields["chip"])
    return checked | {"layout": _checked_layout(fields["layout"], checked["chirps_per_loop"] * checked["receivers"])}


def _checked_chip(name: str, *figures: float) -> Chip:
    if not (isinstance(name, str) and all(0 <= figure < 1e12 for figure in figures)):
        raise ValueError("the geometry's chip must be a name and four numbers from 0 up")
    return Chip(name, *map(float, figures))


def _checked_layout(rows: Any, count: int) -> tuple[Antenna, ...]:
    antennas = [Antenna(*row) for row in rows]
    numbers = [number for each in antennas for number in (each.right, each.up, each.phase_rad or 0)]
    if antennas and (len(antennas) != count or not all(abs(number) < _LARGEST_PLACE for number in numbers)):
        raise ValueError(f"the geometry's layout must give a finite place and phase for each of {count} antennas")
    return tuple(Antenna(float(x), float(z), None if phase is None else float(phase)) for x, z, phase in antennas)

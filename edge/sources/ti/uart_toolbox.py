"""The points and rates in the packets of TI's people-tracking and vital-signs images."""

import struct
from typing import NamedTuple

import numpy as np

from lifesign.firmware_cfg.config import PEOPLE_TRACKING, VITAL_SIGNS

from .uart_headers import Form, Header

_COUNTED_POINTS, _SPHERICAL_POINTS, _PACKED_POINTS, _VITAL_SIGNS = 6, 1000, 1020, 1040
_TRACKING_ITEMS = {_SPHERICAL_POINTS, 1010, 1011, 1012, _PACKED_POINTS, 1021, 1030}
# A packed list begins with the size of each field's step, as floats.
_PACKED_3D = np.dtype([("elevation", "i1"), ("azimuth", "i1"), ("speed", "<i2"), ("range", "<u2"), ("snr", "<u2")])
_PACKED_2D = np.dtype([("azimuth", "i1"), ("speed", "i1"), ("range", "<u2"), ("snr", "<u2")])
_FLOATS_3D = np.dtype([(name, "<f4") for name in ("range", "azimuth", "elevation", "speed")])
_FLOATS_2D = np.dtype([(name, "<f4") for name in ("range", "azimuth", "speed", "snr")])
_FASTEST_PER_MIN = 300


class Points(NamedTuple):
    """A packet's, as in a `Report`."""

    xyz_m: np.ndarray
    velocity_mps: np.ndarray
    strength: np.ndarray | None = None


NO_POINTS = Points(np.zeros((0, 3)), np.zeros(0))


def firmware_of(header: Header, items: dict[int, bytes]) -> str | None:
    """None if nothing sets this packet apart from the demo's."""
    if header.form is Form.VITAL_SIGNS_LAB or _VITAL_SIGNS in items:
        return VITAL_SIGNS
    return PEOPLE_TRACKING if header.form is not Form.DEMO or _TRACKING_ITEMS & set(items) else None


def points_of(header: Header, items: dict[int, bytes]) -> Points | None:
    """None if they are damaged."""
    if header.form is Form.VITAL_SIGNS_LAB:
        return NO_POINTS
    if header.form is Form.COUNTING_2D:
        return _cartesian(items.get(_COUNTED_POINTS, b""), _FLOATS_2D if header.platform == 0xA1642 else _PACKED_2D)
    if _SPHERICAL_POINTS in items:
        return _cartesian(items[_SPHERICAL_POINTS], _FLOATS_3D)
    return _cartesian(items.get(_PACKED_POINTS if header.form is Form.DEMO else _COUNTED_POINTS, b""), _PACKED_3D)


def _cartesian(payload: bytes, layout: np.dtype) -> Points | None:
    if not payload:
        return NO_POINTS
    names = layout.names or ()
    step_bytes = 4 * len(names) if layout in (_PACKED_2D, _PACKED_3D) else 0
    if len(payload) < step_bytes or (len(payload) - step_bytes) % layout.itemsize:
        return None
    steps = struct.unpack_from(f"<{len(names)}f", payload) if step_bytes else [1.0] * len(names)
    records = np.frombuffer(payload, layout, offset=step_bytes)
    with np.errstate(invalid="ignore"):
        fields = {name: records[name].astype(float) * step for name, step in zip(names, steps, strict=True)}
        azimuth, elevation = fields["azimuth"], fields.get("elevation", np.zeros(len(records)))
        directions = [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
        xyz_m = (fields["range"] * np.array(directions)).T
    is_sound = all(np.isfinite(values).all() for values in fields.values())
    return Points(xyz_m, fields["speed"], fields.get("snr")) if is_sound else None


def rates_per_min(header: Header, items: dict[int, bytes]) -> tuple[float | None, float | None]:
    """The firmware's own breathing and heart rates. It sends 0 for a rate that it does not have."""
    if header.form is Form.VITAL_SIGNS_LAB:
        statistics, fields = next(iter(items.values()), b""), "<28xf12xf"  # the two rates that it takes by FFT
    else:
        statistics, fields = items.get(_VITAL_SIGNS, b""), "<8xff"
    if len(statistics) < struct.calcsize(fields):
        return None, None
    beats, breaths = (rate if 0 < rate < _FASTEST_PER_MIN else None for rate in struct.unpack_from(fields, statistics))
    return breaths, beats

"""The arrays of each signal type, by the names that an .npz gives them."""

import numpy as np

from ...signals import Echo, ImuTrack, Signal, Spectrogram
from ...store.arrays import ascending, numbers, scalar, within_reach
from ..imu.bounds import possible, refuse_spinning

_SLOWEST_IMU_HZ, _FASTEST_IMU_HZ = 0.01, 1e6
NAMES = {
    "iq": ("rate_hz", "range_m", "carrier_hz", "clipped"),
    "power_db": ("velocity_mps", "column_s", "range_m", "directional"),
    "acc": ("time_s", "gyro"),
}
"""For each type's main array, the others."""


def to_signal(arrays: dict[str, np.ndarray]) -> Signal:
    if "iq" in arrays:
        iq = numbers(arrays, "iq", (-1,) if arrays["iq"].ndim == 1 else (-1, -1), "cfiu")
        iq = within_reach(iq).reshape(len(iq), -1).astype(np.result_type(iq.dtype, np.complex64), copy=False)
        range_m = ascending(arrays, "range_m", iq.shape[1]) if "range_m" in arrays else None
        carrier_hz = scalar(arrays, "carrier_hz") if "carrier_hz" in arrays else None
        clipped = float(np.clip(numbers(arrays, "clipped", ()), 0, 1)) if "clipped" in arrays else 0.0
        return Echo(iq, scalar(arrays, "rate_hz"), range_m, carrier_hz, clipped)
    if "power_db" in arrays:
        power_db = numbers(arrays, "power_db", (-1, -1))
        if (np.isfinite(power_db) & (np.abs(power_db) > np.finfo(np.float32).max)).any():
            raise ValueError("power_db is far too large for decibels; save 10 log10 of the power")
        power_db = power_db.astype(np.float32)
        range_m = numbers(arrays, "range_m", power_db.shape[1:]).astype(float) if "range_m" in arrays else None
        directional = bool(numbers(arrays, "directional", (), "b")) if "directional" in arrays else True
        velocity_mps = ascending(arrays, "velocity_mps", len(power_db))
        return Spectrogram(power_db, velocity_mps, scalar(arrays, "column_s"), range_m, directional)
    if "acc" in arrays:
        acc = possible(numbers(arrays, "acc", (-1, 3)).astype(float), "that acc is in m/s²")
        gyro = numbers(arrays, "gyro", acc.shape).astype(float) if "gyro" in arrays else None
        if gyro is not None:
            refuse_spinning(gyro, "that gyro is in rad/s")
        track = ImuTrack(numbers(arrays, "time_s", (len(acc),)).astype(float), acc, gyro).checked()
        if not _SLOWEST_IMU_HZ < track.rate_hz < _FASTEST_IMU_HZ:
            raise ValueError(f"time_s gives {track.rate_hz:.3g} samples a second, as no IMU does; save it in seconds")
        return track
    raise ValueError(f"the file has {', '.join(arrays) or 'no arrays'}; it needs iq, power_db or acc")


def to_arrays(signal: Echo | Spectrogram | ImuTrack) -> dict[str, np.ndarray]:
    stored = {name: value for name, value in vars(signal).items() if name != "bearing_deg"}
    return {name: np.asarray(value) for name, value in stored.items() if value is not None}

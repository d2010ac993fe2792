"""From wishes to a complete, legal configuration, above all for TI's demo firmware."""

import math
from dataclasses import replace

from .bgt60 import design as bgt60
from .bgt60.config import names_the_chip
from .check import LANE_BYTES_PER_US, check
from .config import Config
from .demo import deadline, memory, processing
from .demo.output import Output
from .devices import Device, Sdk, device_named, sdk_named
from .geometry import LIGHT_MPS, USABLE_BAND, Geometry, slope_step_hz_per_s
from .writing import write

_ADC_START_US, _RAMP_TAIL_US, _IDLE_US = 7.0, 1.0, 7.0
_LOOPS = (128, 64, 32, 16)  # these suit every demo
_BUSIEST_PAUSE = 0.8  # the share of the pause that the demo's work may take, at its slowest
_FULLEST_L3 = 0.95
_LEAST_L3_KIB = {"xWR14xx": 256, "xWR16xx": 640}  # older builds of these demos have less
_SAMPLE_BYTES = 16  # complex, from four receivers


def design(
    device: str,
    max_range_m: float,
    range_resolution_m: float,
    max_velocity_mps: float,
    frame_rate_hz: float,
    *,
    transmitters: int = 1,
    sdk: str | None = None,
) -> Config:
    """Meet or beat each wish, with as many loops as fit. Raises ValueError with the wishes that conflict."""
    if not all(1e-4 < wish < 1e5 for wish in (max_range_m, range_resolution_m, max_velocity_mps, frame_rate_hz)):
        raise ValueError("range, resolution, top speed and frame rate must be numbers from 0.0001 to 100000")
    if names_the_chip(device):
        if transmitters != 1 or sdk:
            raise ValueError(f"the {device} has one transmitter and no SDK; leave out --transmitters and --sdk")
        return bgt60.design(max_range_m, range_resolution_m, max_velocity_mps, frame_rate_hz)
    part = device_named(device)
    version = sdk_named(sdk) if sdk else part.newest_sdk
    if not 1 <= transmitters <= part.transmitters:
        raise ValueError(f"the {part.name} has {part.transmitters} transmitters; ask for 1 to {part.transmitters}")
    if frame_rate_hz < 0.75:
        raise ValueError(f"the frame rate of {frame_rate_hz:g} Hz is too low; the longest frame needs 0.75 Hz")
    chirp = _chirp(part, max_range_m, range_resolution_m, max_velocity_mps, transmitters)
    chirp = replace(chirp, frame_period_s=math.floor(1e6 / frame_rate_hz) / 1e6)
    fitting = [loops for loops in _LOOPS if _fits_memory(replace(chirp, loops=loops), part, version)]
    if not fitting:
        raise ValueError(
            f"range and resolution conflict: the {part.name} demo cannot process {chirp.samples} samples from "
            f"{chirp.antennas} antennas; ask for less range, a coarser resolution or another count of transmitters"
        )
    shortest_idle_s = max(_IDLE_US, _lvds_us(chirp.samples, part) - chirp.ramp_s * 1e6) / 1e6
    for loops in fitting:
        work_s = _work_s(replace(chirp, loops=loops), part, version, Output())
        # At most half a frame of chirps keeps the duty cycle within the data sheet.
        chirps_s = min(chirp.frame_period_s / 2, chirp.frame_period_s - work_s)
        idle_s = min(chirp.idle_s, chirps_s / loops / transmitters - chirp.ramp_s)
        if idle_s >= (chirp.idle_s if loops > _LOOPS[-1] else shortest_idle_s):
            return _finished(replace(chirp, loops=loops, idle_s=idle_s), part, version)
    shortest_chirps_s = _LOOPS[-1] * transmitters * (chirp.ramp_s + shortest_idle_s)
    fastest_hz = math.floor(1 / (shortest_chirps_s + max(shortest_chirps_s, work_s)))
    raise ValueError(
        f"frame rate conflicts with range and resolution: they allow {fastest_hz} Hz; "
        "ask for fewer frames, less range or a coarser resolution"
    )


def _lvds_us(samples: int, device: Device) -> float:
    return _SAMPLE_BYTES * samples / (LANE_BYTES_PER_US * device.lanes)


def _fits_memory(geometry: Geometry, device: Device, sdk: Sdk) -> bool:
    config = Config(write(geometry, device, sdk, Output()))
    _, l3_bytes, _ = next(memory.areas(config, device, sdk))
    has_margin = l3_bytes <= _FULLEST_L3 * memory.KIB * _LEAST_L3_KIB.get(device.name, device.cube_kib)
    fits_buffer = _SAMPLE_BYTES * geometry.samples <= memory.KIB * device.adc_buffer_kib
    return has_margin and fits_buffer and not any(processing.rules(config, device, sdk))


def _work_s(geometry: Geometry, device: Device, sdk: Sdk, output: Output) -> float:
    """The pause that the demo needs, with a margin."""
    return deadline.longest_work_ms(Config(write(geometry, device, sdk, output)), device, sdk) / 1e3 / _BUSIEST_PAUSE


def _finished(geometry: Geometry, device: Device, sdk: Sdk) -> Config:
    """Points, which `info` shows, go over the UART if there is time for them."""
    has_time = _work_s(geometry, device, sdk, Output(points=1)) <= geometry.pause_s
    config = Config(write(geometry, device, sdk, Output(points=int(has_time))))
    if errors := [found for found in check(config, device.name, f"{sdk[0]}.{sdk[1]}") if found.severity == "error"]:
        raise ValueError(f"these wishes conflict: {errors[0].problem}; {errors[0].mend}")
    return config


def _chirp(device: Device, range_m: float, resolution_m: float, speed_mps: float, transmitters: int) -> Geometry:
    """The slowest sampling, hence the least noise, that reaches the top speed."""
    start_hz = device.bands_ghz[-1][0] * 1e9
    bandwidth_hz, step = LIGHT_MPS / (2 * resolution_m), 2 * slope_step_hz_per_s(start_hz)  # even codes suit all parts
    samples = max(64, 4 * math.ceil(range_m / resolution_m / USABLE_BAND / 4 * 1.02))
    period_us = min(LIGHT_MPS / start_hz / (4 * speed_mps * transmitters) * 1e6, 5000)
    fastest_mps = 0.0
    for ksps in range(2000, device.max_complex_ksps + 1, 50):
        sampling_us = 1e3 * samples / ksps
        slope = step * math.ceil(bandwidth_hz / (sampling_us / 1e6) / step)
        ramp_us = math.ceil(100 * (_ADC_START_US + sampling_us + _RAMP_TAIL_US)) / 100
        if slope > device.max_slope_mhz_per_us * 1e12 or slope * ramp_us / 1e6 > 4e9:
            continue
        shortest_us = max(ramp_us + _IDLE_US, _lvds_us(samples, device))
        fastest_mps = max(fastest_mps, LIGHT_MPS / start_hz / (4e-6 * shortest_us * transmitters))
        if shortest_us <= period_us and USABLE_BAND * ksps * 1e3 * LIGHT_MPS / (2 * slope) >= range_m:
            times_s = ((period_us - ramp_us) / 1e6, _ADC_START_US / 1e6, ramp_us / 1e6)
            return Geometry(start_hz, slope, *times_s, ksps * 1e3, samples, transmitters, 1, 4, 1.0)
    if not fastest_mps:
        finest_m = LIGHT_MPS / 8e9 * (1 + (_ADC_START_US + _RAMP_TAIL_US) / (samples / 2))
        raise ValueError(
            f"a resolution of {resolution_m:g} m conflicts with the 4 GHz band and the slope of the {device.name}; "
            f"ask for {max(finest_m, 1.05 * resolution_m):.3f} m or coarser"
        )
    raise ValueError(
        f"top speed conflicts with range and resolution: they allow {fastest_mps:.1f} m/s on the {device.name}; "
        "ask for less speed, less range or a coarser resolution"
    )

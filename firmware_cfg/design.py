"""From wishes to a complete, legal configuration for TI's demo firmware."""

import math
from dataclasses import replace

from .check import UART_BYTES_PER_S, check
from .config import Config
from .devices import Device, Sdk, device_named, sdk_named
from .geometry import LIGHT_MPS, USABLE_BAND, Geometry, slope_step_hz_per_s

_ADC_START_US, _RAMP_TAIL_US, _IDLE_US = 7.0, 1.0, 7.0
_LOOPS = (128, 64, 32, 16)  # these suit every demo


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
    part = device_named(device)
    version = sdk_named(sdk) if sdk else part.newest_sdk
    if not all(1e-4 < wish < 1e5 for wish in (max_range_m, range_resolution_m, max_velocity_mps, frame_rate_hz)):
        raise ValueError("range, resolution, top speed and frame rate must be numbers from 0.0001 to 100000")
    if not 1 <= transmitters <= part.transmitters:
        raise ValueError(f"the {part.name} has {part.transmitters} transmitters; ask for 1 to {part.transmitters}")
    if frame_rate_hz < 0.75:
        raise ValueError(f"the frame rate of {frame_rate_hz:g} Hz is too low; the longest frame needs 0.75 Hz")
    chirp = _chirp(part, max_range_m, range_resolution_m, max_velocity_mps, transmitters)
    chirp = replace(chirp, frame_period_s=math.floor(1e6 / frame_rate_hz) / 1e6)
    cube_bytes = 1024 * min(part.cube_kib, {"xWR14xx": 256, "xWR16xx": 640}.get(part.name, 1024))
    fitting = [loops for loops in _LOOPS if chirp.fft_size * loops * (4 * chirp.antennas + 2) <= cube_bytes]
    if not fitting or 16 * chirp.samples > 1024 * part.adc_buffer_kib:
        raise ValueError(
            f"range and resolution conflict: {chirp.samples} samples do not fit the memory of the {part.name}; "
            "ask for less range, a coarser resolution or fewer transmitters"
        )
    shortest_idle_s = max(_IDLE_US, 16 * chirp.samples / (75 * part.lanes) - chirp.ramp_s * 1e6) / 1e6
    for loops in fitting:
        # Half a frame for chirps leaves the rest for the demo's processing.
        idle_s = min(chirp.idle_s, chirp.frame_period_s / 2 / loops / transmitters - chirp.ramp_s)
        if idle_s >= (chirp.idle_s if loops > _LOOPS[-1] else shortest_idle_s):
            config = Config(write(replace(chirp, loops=loops, idle_s=idle_s), part, version))
            if errors := [found for found in check(config, part.name, sdk) if found.severity == "error"]:
                raise ValueError(f"these wishes conflict: {errors[0].problem}; {errors[0].mend}")
            return config
    fastest_hz = 1 / (2 * _LOOPS[-1] * transmitters * (chirp.ramp_s + shortest_idle_s))
    raise ValueError(
        f"frame rate conflicts with range and resolution: they allow {fastest_hz:.0f} Hz; "
        "ask for fewer frames, less range or a coarser resolution"
    )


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
        shortest_us = max(ramp_us + _IDLE_US, 16 * samples / (75 * device.lanes))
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


def write(geometry: Geometry, device: Device, sdk: Sdk, *, raw: bool = True, range_bins: bool = False) -> str:
    """Every line that the demo needs. `raw` streams samples over LVDS; `range_bins` sends complex bins over UART."""
    old, third = device.name == "xWR14xx", sdk >= (3, 0)
    each = "" if old else " -1"  # the sub-frame
    masks = ((1, 2) if device.transmitters == 2 else (1, 4, 2))[: geometry.chirps_per_loop]
    slope = math.ceil(geometry.slope_hz_per_s / 1e9) / 1e3  # upwards, because the firmware truncates
    idle_us = math.floor(geometry.idle_s * 1e8 + 1e-6) / 100
    spare_bytes = UART_BYTES_PER_S * (geometry.frame_period_s - geometry.loops * geometry.loop_period_s)
    points = int(spare_bytes > 1024 + 2 * geometry.fft_size and not range_bins)
    lines = [
        f"% Created for SDK ver:{sdk[0]:02}.{sdk[1]:02}",
        f"% Platform:{device.name}",
        "sensorStop",
        "flushCfg",
        "dfeDataOutputMode 1",
        f"channelCfg 15 {sum(masks)} 0",
        "adcCfg 2 1",
        "adcbufCfg " + ("0 1 0 1" if old else "-1 0 1 1 1" if third else "-1 0 0 1 0"),
        f"lowPower 0 {int(device.name == 'xWR16xx')}",
        f"profileCfg 0 {geometry.start_hz / 1e9:g} {idle_us:g} {geometry.adc_start_s * 1e6:g} "
        f"{geometry.ramp_s * 1e6:g} 0 0 {slope:g} 1 {geometry.samples} {geometry.sample_rate_hz / 1e3:g} 0 0 30",
        *(f"chirpCfg {index} {index} 0 0 0 0 0 {mask}" for index, mask in enumerate(masks)),
        f"frameCfg 0 {len(masks) - 1} {geometry.loops} 0 {geometry.frame_period_s * 1e3:.7g} 1 0",
        f"guiMonitor{each} {points} {points} 0 {int(range_bins)} 0 0",
        f"multiObjBeamForming{each} 1 0.5",
        f"clutterRemoval{each} 0",
        f"calibDcRangeSig{each} 0 -5 8 256",
        "compRangeBiasAndRxChanPhase 0.0" + " 1 0" * 4 * device.transmitters,
        "measureRangeBiasAndRxChanPhase 0 1.5 0.2",
        "CQRxSatMonitor 0 3 4 63 0",
        "CQSigImgMonitor 0 127 4",
        "analogMonitor 0 0",
    ]
    if third:
        lines += ["cfarCfg -1 0 2 8 4 3 0 15 0", "cfarCfg -1 1 0 4 2 3 1 15 0", "aoaFovCfg -1 -90 90 -90 90"]
        speed = f"{geometry.max_velocity_mps:.2f}"
        lines += [f"cfarFovCfg -1 0 0 {geometry.max_range_m:.2f}", f"cfarFovCfg -1 1 -{speed} {speed}"]
    elif old:
        lines += ["cfarCfg 0 2 8 4 3 0 1280", f"peakGrouping 1 1 1 1 {geometry.fft_size - 1}"]
    else:
        lines += ["cfarCfg -1 0 0 8 4 4 0 5120", "cfarCfg -1 1 0 4 2 3 0 5120"]
        lines += [f"peakGrouping -1 1 1 1 1 {geometry.fft_size - 1}"]
    if not old:
        lines += ["extendedMaxVelocity -1 0", f"lvdsStreamCfg -1 0 {int(raw)} 0"]
    if device.name in ("xWR16xx", "xWR68xx"):
        lines += ["bpmCfg -1 0 0 1"]
    if sdk >= (3, 5):
        lines += ["calibData 0 0 0"]
    return "\n".join([*lines, "sensorStart", ""])

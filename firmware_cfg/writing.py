"""A whole configuration file for TI's demo firmware."""

import math

from .demo.deadline import DEAF_DB
from .demo.output import Output
from .devices import Device, Sdk
from .geometry import Geometry

_THRESHOLD_DB = 15  # TI's own


def write(geometry: Geometry, device: Device, sdk: Sdk, output: Output) -> str:
    """Every line that the demo needs, with raw data on LVDS where it can send that."""
    old = device.name == "xWR14xx"
    each = "" if old else " -1"  # the sub-frame
    masks = ((1, 2) if device.transmitters == 2 else (1, 4, 2))[: geometry.chirps_per_loop]
    slope = math.ceil(geometry.slope_hz_per_s / 1e9) / 1e3  # upwards, because the firmware truncates
    idle_us = math.floor(geometry.idle_s * 1e8 + 1e-6) / 100
    lines = [
        f"% Created for SDK ver:{sdk[0]:02}.{sdk[1]:02}",
        f"% Platform:{device.name}",
        "sensorStop",
        "flushCfg",
        "dfeDataOutputMode 1",
        f"channelCfg {2**geometry.receivers - 1} {sum(masks)} 0",
        "adcCfg 2 1",
        "adcbufCfg " + ("0 1 0 1" if old else "-1 0 1 1 1" if sdk >= (3, 0) else "-1 0 0 1 1"),
        f"lowPower 0 {int(device.name == 'xWR16xx')}",
        f"profileCfg 0 {geometry.start_hz / 1e9:g} {idle_us:g} {geometry.adc_start_s * 1e6:g} "
        f"{geometry.ramp_s * 1e6:g} 0 0 {slope:g} 1 {geometry.samples} {geometry.sample_rate_hz / 1e3:g} 0 0 30",
        *(f"chirpCfg {index} {index} 0 0 0 0 0 {mask}" for index, mask in enumerate(masks)),
        f"frameCfg 0 {len(masks) - 1} {geometry.loops} 0 {geometry.frame_period_s * 1e3:.7g} 1 0",
        f"guiMonitor{each} {output.points} 0 0 {output.range_bins} 0 0",
        f"multiObjBeamForming{each} 1 0.5",
        f"clutterRemoval{each} 0",
        f"calibDcRangeSig{each} 0 -5 8 256",
        "compRangeBiasAndRxChanPhase 0.0" + " 1 0" * 4 * device.transmitters,
        "measureRangeBiasAndRxChanPhase 0 1.5 0.2",
        "CQRxSatMonitor 0 3 4 63 0",
        "CQSigImgMonitor 0 127 4",
        "analogMonitor 0 0",
        *_detector(geometry, device, sdk, output),
    ]
    if not old:
        lines += ["extendedMaxVelocity -1 0", "lvdsStreamCfg -1 0 1 0"]
    if device.detects_on_dsp:
        lines += ["bpmCfg -1 0 0 1"]
    if sdk >= (3, 5):
        lines += ["calibData 0 0 0"]
    return "\n".join([*lines, "sensorStart", ""])


def _detector(geometry: Geometry, device: Device, sdk: Sdk, output: Output) -> list[str]:
    last_bin = geometry.fft_size - 1
    if device.name == "xWR14xx":
        return ["cfarCfg 0 2 8 4 3 0 1280", f"peakGrouping 1 1 1 1 {last_bin}"]
    if sdk < (3, 0):
        return ["cfarCfg -1 0 0 8 4 4 0 5120", "cfarCfg -1 1 0 4 2 3 0 5120", f"peakGrouping -1 1 1 1 1 {last_bin}"]
    # The demo spends time on each point that it finds, whether or not it sends them.
    threshold_db = _THRESHOLD_DB if output.points else DEAF_DB
    speed = f"{geometry.max_velocity_mps:.2f}"
    return [
        f"cfarCfg -1 0 2 8 4 3 0 {threshold_db} 0",
        f"cfarCfg -1 1 0 4 2 3 1 {threshold_db} 0",
        "aoaFovCfg -1 -90 90 -90 90",
        f"cfarFovCfg -1 0 0 {geometry.max_range_m:.2f}",
        f"cfarFovCfg -1 1 -{speed} {speed}",
    ]

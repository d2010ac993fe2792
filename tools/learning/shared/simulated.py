"""Simulated data for training and testing, made cheaply."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifesign.edge.signals import Frames
from lifesign.edge.sim import radars
from lifesign.edge.sim.bodies import Body
from lifesign.edge.sim.scenes import room
from lifesign.edge.sources import SourceOptions
from lifesign.firmware_cfg import Geometry, parse, preset

_FEW_SAMPLES = 16
_NOISE = 8.0  # the scenes' own, in converter counts


def light_radar(name: str) -> SourceOptions:
    """A preset with one receiver and few samples: the same Doppler, at a small share of the work."""
    config = preset("gait-16xx" if name == "gait" else f"{name}-18xx")
    fields = list(config.profile.args)
    fields[9] = str(max(_FEW_SAMPLES, config.geometry.samples // 8))
    fields[7] = str(float(fields[7]) * (1.8 if name == "gait" else 1))
    text = re.sub(r"profileCfg .*", " ".join(["profileCfg", *fields]), config.text)
    return SourceOptions(cfg=parse(text.replace("channelCfg 15", "channelCfg 1")))


def lightly_seen(
    rng: np.random.Generator, full: Geometry, body: Body, seconds: float, band_m: float = 10.0
) -> Iterator[Frames]:
    """A body in a room, as a light radar sees it, with the noise lowered to leave what the `full` one would have."""
    slope_hz_per_s = full.slope_hz_per_s * full.range_bins * full.bin_m / band_m
    geometry = replace(full, samples=_FEW_SAMPLES, receivers=1, slope_hz_per_s=slope_hz_per_s)
    noise = _NOISE * np.sqrt(_FEW_SAMPLES / (full.samples * full.receivers))
    return radars.fmcw(rng, geometry, [*room(rng), body], seconds, noise)

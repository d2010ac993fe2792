"""Simulated data for training, made cheaply."""

import re

from lifesign.edge.sources import SourceOptions
from lifesign.firmware_cfg import parse, preset


def light_radar(name: str) -> SourceOptions:
    """A preset with one receiver and few samples: the same Doppler, at a small share of the work."""
    config = preset("gait-16xx" if name == "gait" else f"{name}-18xx")
    fields = list(config.profile.args)
    fields[9] = str(max(16, config.geometry.samples // 8))
    fields[7] = str(float(fields[7]) * (1.8 if name == "gait" else 1))
    text = re.sub(r"profileCfg .*", " ".join(["profileCfg", *fields]), config.text)
    return SourceOptions(cfg=parse(text.replace("channelCfg 15", "channelCfg 1")))

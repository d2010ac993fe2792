"""Simulated data for training, made cheaply."""

import re

from lifesign.edge.sources import SourceOptions
from lifesign.firmware_cfg import parse, preset


def light_radar(name: str) -> SourceOptions:
    """A preset with one receiver and an eighth of the samples: the same Doppler, at a small share of the work."""
    config = preset(f"{name}-18xx")
    fields = list(config.profile.args)
    fields[9], fields[7] = (
        str(max(16, config.geometry.samples // 8)),
        str(float(fields[7]) * (1.8 if name == "gait" else 1)),
    )
    text = re.sub(r"profileCfg .*", " ".join(["profileCfg", *fields]), config.text)
    return SourceOptions(cfg=parse(text.replace("channelCfg 15", "channelCfg 1")))

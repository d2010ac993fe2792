"""One thing to time. A kernel's case also serves as its golden vector."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifesign.firmware_cfg import Config, parse, preset

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Case:
    run: Callable[[], Any]
    inputs: Arrays
    covers_s: float | None
    """How much of the signal's time one run stands for."""
    peers: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    noise: Callable[[Any], tuple[np.ndarray, np.ndarray]] | None = None
    """From a run's result to its values and the float64 reference."""
    tables: Arrays = field(default_factory=dict)
    outputs: Callable[[Any], Arrays] = lambda result: {}
    compiled: Any = None
    frames: int = 1
    """How many one run takes. Times and `covers_s` are for one of them."""
    reading: Callable[[], Any] | None = None
    """Reads the input's file. Without it, reading is one pass over as much memory."""
    has_stages: bool = False
    """Whether to find each stage's share of the time."""


def reference_config() -> Config:
    """128 chirps, 4 receivers and 256 samples, 20 times a second."""
    return parse(preset("gait-16xx").text.replace("frameCfg 0 0 100 ", "frameCfg 0 0 128 "))


def as_complex(pairs: np.ndarray) -> np.ndarray:
    return pairs.astype(float).view(complex)[..., 0]


def sqnr_db(values: np.ndarray, reference: np.ndarray) -> float:
    return float(10 * np.log10((np.abs(reference) ** 2).sum() / ((np.abs(values - reference) ** 2).sum() + 1e-300)))

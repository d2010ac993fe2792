"""Motion capture of healthy walks: reading it, and setting it before a radar."""

import zipfile
from dataclasses import dataclass

import numpy as np

from lifesign.edge.sim.indoors import figures
from lifesign.edge.sim.indoors.strides import Pass, limping, longest_pass

from ..shared.index import Row

LAME_LEGS = {"normal": 0, "one_limp": 1, "two_limps": 2}
"""The styles that can be made from a capture."""
_HEALTHY_LABELS = ("walk", "normal")


@dataclass(frozen=True)
class Capture:
    person: str
    figure: np.ndarray
    steady: Pass


def is_capture(row: Row) -> bool:
    if not zipfile.is_zipfile(row.source):
        return False
    with zipfile.ZipFile(row.source) as file:
        return "joints_m.npy" in file.namelist()


def healthy_walks(rows: list[Row]) -> list[Capture]:
    """Other motions are passed over."""
    return [_read(row) for row in rows if row.label in _HEALTHY_LABELS and is_capture(row)]


def _read(row: Row) -> Capture:
    with np.load(row.source) as arrays:
        if arrays["joints_m"].shape[1:] != (figures.TOES[1] + 1, 3) or "rate_hz" not in arrays:
            raise ValueError(f"{row.source}: a capture needs `rate_hz`, and `joints_m` as (frames, 17, 3)")
        figure = figures.captured(arrays["joints_m"], float(arrays["rate_hz"]))
    steady = longest_pass(figure)
    if steady is None:
        raise ValueError(f"{row.source} shows no two steady steps; give it another label")
    return Capture(row.person, figure, steady)


def in_style(rng: np.random.Generator, capture: Capture, style: str) -> np.ndarray:
    return limping(rng, capture.figure, capture.steady.steps_per_s, LAME_LEGS[style])


def before_the_radar(figure: np.ndarray, way: complex, nearest_m: float, aside_m: float = 0.0) -> np.ndarray:
    """Turned so that `way` leads away from a radar at the origin, along y."""
    places = figures.floor_places(figure) * 1j / way
    pelvis = places[:, figures.PELVIS]
    places += aside_m - pelvis.real.mean() + 1j * (nearest_m - pelvis.imag.min())
    return np.stack([places.real, places.imag, figure[..., 2]], -1)

"""A board also reports what does not move. Such a point is someone's only where there was none before they came."""

import itertools

import numpy as np

from .things import Points

_CELL_M, _CELL_RAD = 0.12, 0.08
_REMEMBERED_S = 10.0
_SKIRT_MPS = (0.02, 0.5)  # a still echo spills into these, at any angle; a slower point is from breathing
_AROUND = list(itertools.product((-1, 0, 1), repeat=2))


class Furniture:
    def __init__(self) -> None:
        self._seen_s: dict[tuple[int, int], float] = {}

    def __call__(self, points: Points, is_near_someone: np.ndarray, time_s: float) -> np.ndarray:
        """Which points are furniture."""
        is_still = points.velocity_mps == 0
        self._seen_s = {cell: seen_s for cell, seen_s in self._seen_s.items() if time_s - seen_s < _REMEMBERED_S}
        if not is_still.any():
            return is_still
        is_furniture = is_still.copy()
        is_furniture[is_still] = [self._is_beside(cell) for cell in _cells(points.place_m[is_still])]
        is_furniture |= is_still & ~is_near_someone
        self._seen_s |= dict.fromkeys(_cells(points.place_m[is_furniture]), time_s)

        ranges_m, speeds_mps = np.hypot(*points.place_m.T), np.abs(points.velocity_mps)
        is_at_its_range = (np.abs(ranges_m[:, None] - ranges_m[is_furniture]) < _CELL_M).any(1)
        return is_furniture | is_at_its_range & (speeds_mps > _SKIRT_MPS[0]) & (speeds_mps < _SKIRT_MPS[1])

    def _is_beside(self, cell: tuple[int, int]) -> bool:
        return any((cell[0] + out, cell[1] + aside) in self._seen_s for out, aside in _AROUND)


def _cells(places_m: np.ndarray) -> list[tuple[int, int]]:
    steps = np.hypot(*places_m.T) // _CELL_M, np.arctan2(*places_m.T) // _CELL_RAD
    return list(zip(*(each.astype(int).tolist() for each in steps), strict=True))

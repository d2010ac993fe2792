"""A board also reports what does not move. Such a point is someone's only where there was none before they came."""

import itertools

import numpy as np

from .things import Points

_CELL_M = 0.15
_REMEMBERED_S = 10.0
_SKIRT_MPS = (0.02, 0.5)  # a strong still echo spills into these speeds; a slower point is from breathing
_AROUND = list(itertools.product((-1, 0, 1), repeat=2))


class Furniture:
    def __init__(self) -> None:
        self._seen_s: dict[tuple[int, int], float] = {}

    def __call__(self, points: Points, is_near_someone: np.ndarray, time_s: float) -> np.ndarray:
        """Which points are furniture."""
        is_still, speeds_mps = points.velocity_mps == 0, np.abs(points.velocity_mps)
        self._seen_s = {cell: seen_s for cell, seen_s in self._seen_s.items() if time_s - seen_s < _REMEMBERED_S}
        self._seen_s |= dict.fromkeys(_cells(points.place_m[is_still & ~is_near_someone]), time_s)
        if not self._seen_s:
            return np.zeros(len(is_still), bool)
        is_furniture = is_still | (speeds_mps > _SKIRT_MPS[0]) & (speeds_mps < _SKIRT_MPS[1])
        is_furniture[is_furniture] = [self._is_beside(cell) for cell in _cells(points.place_m[is_furniture])]
        self._seen_s |= dict.fromkeys(_cells(points.place_m[is_still & is_furniture]), time_s)
        return is_furniture

    def _is_beside(self, cell: tuple[int, int]) -> bool:
        return any((cell[0] + right, cell[1] + ahead) in self._seen_s for right, ahead in _AROUND)


def _cells(places_m: np.ndarray) -> list[tuple[int, int]]:
    return [(x, y) for x, y in np.floor(places_m / _CELL_M).astype(int).tolist()]

"""From how far a radar sees a walker's trunk and limbs."""

from collections import defaultdict

import numpy as np

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.sim.indoors.visits import hall, visitor
from lifesign.firmware_cfg import Geometry

from .scenes import MARK_M, any_hall

_RANGES_M = 3, 4, 5, 6, 7
_FROM_M = 8.5j
_SPEED_MPS = 1.2
_BANDS = {"trunk_db": (0.7, 1.3), "limbs_db": (1.6, 2.6)}  # times the walker's speed


def over_the_noise(geometry: Geometry, seed: int, walks: int) -> dict[str, dict[str, float]]:
    """By range: the strongest cell at each part's speeds against the usual cell. Noise alone gives 2 dB."""
    found = defaultdict[tuple[int, str], list[float]](list)
    for number in range(walks):
        rng = np.random.default_rng([seed, number, 2])
        walker = visitor(rng, int(rng.integers(2**30)), [_FROM_M, MARK_M], 0, speed_mps=_SPEED_MPS)
        speeds = whole_spectrogram(hall(rng, geometry, [walker], any_hall(rng)))
        times_s = np.arange(speeds.power_db.shape[1]) * speeds.column_s
        ranges_m, pace = (
            np.array([round(abs(walker.place_m(each))) for each in times_s]),
            speeds.velocity_mps / _SPEED_MPS,
        )
        for part, (low, high) in _BANDS.items():
            over_db = speeds.power_db[(low < -pace) & (-pace < high)].max(0) - np.median(speeds.power_db)
            for range_m in _RANGES_M:
                found[range_m, part].extend(over_db[ranges_m == range_m])
    return {f"{each} m": {part: float(np.median(found[each, part])) for part in _BANDS} for each in _RANGES_M}

"""Pictures centred on the trunk; and the descriptions for a model whose network gives an embedding and no maps."""

import numpy as np

from ..dsp.vectors import unit
from ..models import Model

FILTER_SIZE = 7
_BANDS = 8


def texture_parts(model: Model, trait: str, signatures: np.ndarray) -> list[np.ndarray]:
    """The embedding, the response of random filters, and the picture's own shape."""
    pictures = signatures.astype(np.float32)
    embeddings = unit(model.network(pictures))
    if trait == "heart":
        return [embeddings, _texture(pictures, model.arrays["filters"]), _halved(pictures).reshape(len(pictures), -1)]
    centred, trunks = centred_on_trunk(pictures)
    return [embeddings, _texture(centred, model.arrays["filters"]), np.c_[step_harmonics(centred), trunks / 20]]


def _halved(pictures: np.ndarray) -> np.ndarray:
    return pictures.reshape(len(pictures), -1, 2, pictures.shape[2] // 2, 2).mean((2, 4))


def _texture(pictures: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Each filter's mean rectified response in eight bands of rows, at two scales."""
    responses = []
    for scaled in (pictures, _halved(pictures)):
        padded = np.pad(scaled, ((0, 0), (FILTER_SIZE // 2,) * 2, (0, 0)))
        patches = np.lib.stride_tricks.sliding_window_view(padded, (FILTER_SIZE,) * 2, (1, 2))[:, :, ::2]
        rectified = (np.maximum(each.reshape(_BANDS, -1, len(filters)) @ filters, 0) for each in patches)
        responses.append([each.mean(1).ravel() for each in rectified])
    return np.sqrt(np.hstack(responses))


def centred_on_trunk(pictures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each picture moved so that the trunk's mean speed lies on one row; and the row where it lay."""
    rows, weights = np.arange(64, dtype=np.float32), pictures**10 + 1e-12
    trunks = (rows @ weights / weights.sum(1)).mean(1)
    below, fraction = np.divmod(np.clip(rows + trunks[:, None] - 23, 0, 62.99)[..., None], 1)
    lower, upper = (np.take_along_axis(pictures, below.astype(int) + step, 1) for step in (0, 1))
    return lower + (upper - lower) * fraction, trunks


def step_harmonics(pictures: np.ndarray) -> np.ndarray:
    """The mean step, as the first harmonics of each velocity's rise and fall."""
    columns, counts = np.arange(64) / 64, np.arange(2.6, 6, 0.05)
    bands = pictures.reshape(-1, 32, 2, 64).mean(2)
    swings = bands - bands.mean(2, keepdims=True)
    legs = swings[:, 14:26].sum(1) @ np.exp(-2j * np.pi * np.outer(columns, counts))
    best = np.abs(legs).argmax(1)
    turns = 2 * np.pi * np.outer(counts[best], columns) + np.angle(legs[np.arange(len(best)), best])[:, None]
    harmonics = (swings @ np.exp(-1j * turns[..., None] * [1, 2, 3]) / 32).reshape(len(best), -1)
    return np.c_[bands.mean(2), harmonics.view(float), counts[best] / 4].astype(np.float32)

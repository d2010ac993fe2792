"""The three descriptions of a radar signature by which people are compared.

The backbone's embedding is the strongest on people like those it was trained on. Random filters carry over to other
people and other radars far better, so the gallery itself decides how much each description counts.
"""

import numpy as np

from ..chest.features import unit
from ..gait.signature import centred_on_trunk, step_harmonics
from ..models import Model

FILTER_SIZE = 7
_BANDS = 8


def feature_parts(model: Model, trait: str, signatures: np.ndarray) -> list[np.ndarray]:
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

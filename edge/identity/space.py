"""One description of some people's recordings, whitened by how each of them varies."""

import numpy as np

_SHRINKAGE = 0.1  # of the usual variance, added in every direction
_PRIOR_SHARE = 0.5  # of each feature's variance that comes from the network's training people
_LEAST_DEVIATION = 0.3  # of the mean one, so that a feature that never varied cannot decide alone
_WEAKEST_AXIS = 0.05


class Space:
    """`prior` is each feature's deviation within a person, among the network's training people."""

    def __init__(self, windows_by_person: list[np.ndarray], prior: np.ndarray) -> None:
        residuals = np.concatenate([windows - windows.mean(0) for windows in windows_by_person])
        deviation = np.sqrt((1 - _PRIOR_SHARE) * residuals.var(0) + _PRIOR_SHARE * prior**2)
        self._scale = 1 / (deviation + _LEAST_DEVIATION * deviation.mean() + 1e-9)
        residuals = residuals * self._scale
        # There are fewer windows than features, so the eigenvectors come from the small matrix.
        variances, mixes = np.linalg.eigh(residuals @ residuals.T / len(residuals))
        floor = _SHRINKAGE * np.mean((deviation * self._scale) ** 2) + 1e-12
        strong = variances > _WEAKEST_AXIS * floor
        self._axes = mixes[:, strong].T @ residuals / np.sqrt(variances[strong] * len(residuals))[:, None]
        self._damping = np.sqrt(floor / (floor + variances[strong])) - 1
        self.means = self.whitened(np.array([windows.mean(0) for windows in windows_by_person]))

    def whitened(self, features: np.ndarray) -> np.ndarray:
        scaled = features * self._scale
        return scaled + (scaled @ self._axes.T * self._damping) @ self._axes

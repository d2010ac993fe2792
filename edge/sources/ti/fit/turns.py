"""Whether what a configuration calls loops are really other antennas' turns.

Then the still echo differs between them, and does so in the same way seconds later. Nothing that moves does that. This
shows far below the noise at which one reading can be told from another.
"""

import numpy as np

_TURNS = (2, 3, 4, 6)
_LOOPS = 12  # in a sample; each count of turns goes into it
_SAMPLES, _FRAMES_APART = 6, 4
_MOST_WORDS = 512  # of a loop; more would add little but time
_CLEARLY = 4.0  # how alike the samples' differences are, against how much that varies from pair to pair
_MOST_OF_IT = 0.9  # of all that the samples' changes share
_LEAST_SHARE = 0.02  # of the still echo's power; a real capture's own loops differ by 0.0006


class Turns:
    """Give it each chunk's words, as (frames, loops, words in a loop), until it `is_done`."""

    def __init__(self) -> None:
        self._samples: list[np.ndarray] = []
        self._held: dict[int, np.ndarray] = {}
        self._frames = self._next_frame = 0

    @property
    def is_done(self) -> bool:
        return len(self._samples) == _SAMPLES

    def add(self, words: np.ndarray, whole: np.ndarray) -> int | None:
        """How many turns there are, if that has just become clear."""
        for number in (np.flatnonzero(whole) + self._frames).tolist():
            if number < self._next_frame:
                continue
            first = len(self._samples) * _LOOPS % max(1, words.shape[1] - _LOOPS + 1)
            for at, loop in enumerate(words[number - self._frames, first:][:_LOOPS], number * words.shape[1] + first):
                self._held[at % _LOOPS] = loop[:_MOST_WORDS].astype(np.float32)
            if len(self._held) == _LOOPS:
                self._samples.append(np.stack([self._held.pop(at) for at in range(_LOOPS)]))
                self._next_frame = number + (_FRAMES_APART if words.shape[1] > 1 else 1)
                if self.is_done:
                    return self._turns()
        self._frames += len(words)
        return None

    def _turns(self) -> int | None:
        spectra = np.fft.rfft(self._samples)[..., 1:]
        restless = spectra.mean(1).var(0)
        spectra /= np.sqrt(restless + np.median(restless) + 1)  # so that whoever moves does not drown the rest
        still = spectra.mean(1, keepdims=True)
        least = _LEAST_SHARE * np.mean(np.abs(still) ** 2)
        changes = spectra - still
        everything = _alike(changes)
        least = max(least, _MOST_OF_IT * everything.mean() - everything.std())
        for turns in _TURNS:
            alike = _alike(changes.reshape(_SAMPLES, -1, turns * spectra.shape[2]).mean(1))
            if alike.mean() > max(_CLEARLY * alike.std(), least):
                return turns
        return None


def _alike(samples: np.ndarray) -> np.ndarray:
    """The power that each pair of them shares."""
    rows = samples.reshape(_SAMPLES, -1)
    return (rows @ rows.conj().T)[np.triu_indices(_SAMPLES, 1)].real / rows.shape[1]

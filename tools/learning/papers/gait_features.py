"""Person identification as in Li et al. (2020): the eleven gait features, and a subspace discriminant ensemble."""

from dataclasses import astuple

import numpy as np

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait.measures import measure
from lifesign.edge.gait.walk import find_walk
from lifesign.edge.sources import Source

from ..shared.index import Row, load_all
from ..shared.task import Report, Settings, share
from .hierarchy import subspace_discriminant


def _features(source: Source) -> tuple[float, ...]:
    spectrogram = whole_spectrogram(source)
    walk = find_walk(spectrogram)
    return astuple(measure(spectrogram, walk)) if walk else (np.nan,) * 11


def evaluate_features(rows: list[Row], earlier: np.ndarray, settings: Settings) -> Report:
    x, people = np.array(load_all(rows, settings.options, _features)), np.array([row.person for row in rows])
    found = np.isfinite(x).all(1)
    if len(set(people[earlier & found])) < 2:
        raise ValueError("fewer than two people have a walk in their earlier sessions; check them with `lifesign gait`")
    standard = np.nan_to_num((x - x[earlier & found].mean(0)) / (x[earlier & found].std(0) + 1e-9))
    ensemble = subspace_discriminant(settings.seed).fit(standard[earlier & found], people[earlier & found])
    answers = np.where(found[~earlier], ensemble.predict(standard[~earlier]), "no walk")
    notes = ["trained on each person's earlier sessions and tested on the later; this method cannot refuse a stranger"]
    notes.append("its features of speed and step need true axes; pictures stretched to a fixed size lose them")
    return Report({"accuracy": share(answers == people[~earlier])}, notes, people[~earlier].tolist(), answers.tolist())

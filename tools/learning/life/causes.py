"""Fitting the classifier that tells a chest from the radar's own motion, another radio, wind and walkers."""

import logging
import multiprocessing
import os
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from lifesign.edge.life import Settings as Asked
from lifesign.edge.life.mending.cleaning import clean
from lifesign.edge.life.mending.health import SHORTEST_S, examine
from lifesign.edge.life.movement.levels import find_movement
from lifesign.edge.life.movers import distinct
from lifesign.edge.life.rhythm.bayes import Spectra
from lifesign.edge.life.rhythm.rates import are_in_step, phasor
from lifesign.edge.life.rhythm.search import Rhythm, find_rhythms
from lifesign.edge.life.separating.causes import KINDS, Mover, log_chances, mover_in, rhythmic_mover
from lifesign.edge.life.separating.places import position_of
from lifesign.edge.life.stretch import Stretch, prepare
from lifesign.edge.models import Model
from lifesign.edge.sim.rubble.piles import Victim
from lifesign.edge.sim.rubble.varied import abstract_scene, varied_scene

from ...output import progress
from ..shared.task import Report, Settings

_SCENES = 48_000
_ABSTRACT_EVERY = 5
_SHORT_S = (10, 15, 20, 30, 45)
_LEAST_EVIDENCE = 2.5  # a little under what any look needs
_NEAR_M = 2.5
_HIDDEN = 160
_NETWORKS = 3  # each errs in its own way on scenes unlike these
_DECAY = 0.06
_BATCH = 400
_EPOCHS = 150
_TESTED_EVERY = 11  # which has no factor in common with the other

Example = tuple[np.ndarray, int]


def examples_of(job: tuple[int, int]) -> list[Example]:
    """What moves in one scene, over its whole minute and over a shorter stretch."""
    logging.disable(logging.WARNING)  # in a worker
    rng, asked = np.random.default_rng(job), Asked()
    echo, victims, trouble = (varied_scene if job[1] % _ABSTRACT_EVERY else abstract_scene)(rng)
    wanted = np.ones(echo.iq.shape[1], bool)
    health = examine(echo, wanted)
    if health.fault or (scene := clean(echo, echo.duration_s, wanted, health, asked)).duration_s < SHORTEST_S:
        return []
    labelled = []
    for seconds in (rng.choice(_SHORT_S), scene.duration_s):
        stretch = prepare(scene.tail(seconds), asked.band_hz)
        for rhythm in distinct(
            stretch, [each for each in find_rhythms(stretch) if each.log_evidence > _LEAST_EVIDENCE]
        ):
            mover = rhythmic_mover(stretch, rhythm)
            labelled.append((mover, _label(stretch, rhythm, mover, victims, trouble)))
        if not (victims and trouble) and (movement := find_movement(stretch.scene)).log_evidence > 0:
            labelled.append((mover_in(stretch, movement.bin), trouble or "chest"))
    return [(mover.inputs, KINDS.index(label)) for mover, label in labelled if label in KINDS]


def _label(stretch: Stretch, rhythm: Rhythm, mover: Mover, victims: list[Victim], trouble: str | None) -> str | None:
    """None where it is not plain whose rhythm this is."""
    scene = stretch.scene
    for victim in victims:
        motion = stretch.transformed(victim.chest_m(scene.time_s)[:, None])
        true = Rhythm(Spectra(motion, stretch.floors), 0, 0, victim.per_min / 60, 0)
        if are_in_step(phasor(stretch, rhythm), phasor(stretch, true)):
            return "chest"
    if not trouble:
        return "chest" if rhythm.arc is not None else None  # a restless body's arc may keep poor step with its breath
    ranges_m = np.array([victim.range_m for victim in victims])
    is_near = np.abs(ranges_m - (scene.metres(position_of(mover.place)) or 0)) < _NEAR_M
    return None if is_near.any() else trouble


def train(settings: Settings) -> tuple[Model, Report]:
    count = settings.simulated or _SCENES
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        jobs = [(settings.seed, number) for number in range(count)]
        scenes = list(progress(pool.map(examples_of, jobs, chunksize=20), "scenes"))
    return fit(scenes, settings)


def fit(scenes: list[list[Example]], settings: Settings) -> tuple[Model, Report]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    rows = [(*example, number % _TESTED_EVERY == 0) for number, scene in enumerate(scenes) for example in scene]
    inputs, labels, is_tested = map(np.array, zip(*rows, strict=True))
    if len(set(labels[~is_tested])) < len(KINDS):
        raise ValueError("some causes are in none of these scenes; give a larger --simulated")
    means, deviations = inputs.mean(0), inputs.std(0) + 1e-9
    standard, recipe = (inputs[~is_tested] - means) / deviations, {"max_iter": settings.epochs or _EPOCHS}
    recipe["batch_size"] = min(_BATCH, len(standard))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the count of passes is the limit
        networks = [
            MLPClassifier(_HIDDEN, alpha=_DECAY, random_state=seed, **recipe).fit(standard, labels[~is_tested])
            for seed in range(settings.seed, settings.seed + _NETWORKS)
        ]
    # Side by side they are one network, whose scores are the mean of theirs.
    arrays = {
        "means": means,
        "deviations": deviations,
        "hidden": np.hstack([each.coefs_[0] for each in networks]),
        "output": np.vstack([each.coefs_[1] for each in networks]) / _NETWORKS,
        "hidden_bias": np.hstack([each.intercepts_[0] for each in networks]),
        "output_bias": np.mean([each.intercepts_[1] for each in networks], 0),
    }
    card = {
        "input": f"{len(means)} ratios of a motion's place and company",
        "classes": list(KINDS),
    }
    model = Model("life-causes", "causes", card, arrays)
    answers = log_chances(inputs[is_tested], model).argmax(1)
    figures = {"motions": len(inputs), "accuracy": float(np.mean(answers == labels[is_tested]))}
    notes = [f"every {_TESTED_EVERY}th scene is tested, and not trained on"]
    return model, Report(figures, notes, [KINDS[each] for each in labels[is_tested]], [KINDS[each] for each in answers])

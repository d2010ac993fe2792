"""The tracks task: how many people are counted, where they are put, and whether each keeps their track."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from lifesign.edge.activity import recognise
from lifesign.edge.frontend import clouds
from lifesign.edge.signals import Cloud, Frames
from lifesign.edge.sim.indoors.plays import Play
from lifesign.edge.tracks import Track, follow
from lifesign.firmware_cfg import preset

from ...output import progress
from ..shared.index import Row, load_all
from ..shared.task import Report, Settings, share
from .scenes import FALLS, PATHS, RADARS, Scene

METHODS = ()
COLUMNS = ()
_STEP_S, _SETTLING_S = 0.1, 1.0  # someone who only breathes cannot be seen sooner
_PAIR_SHIFTS_M = (0.0, 1.5, -1.5)
_OWN_M = 0.75  # a track this near to someone is theirs


def train(rows: list[Row], settings: Settings) -> NoReturn:
    raise ValueError("the tracker has nothing to train; use `lifesign evaluate tracks`")


def evaluate(rows: list[Row], settings: Settings) -> Report:
    report = Report()
    if rows:
        report.figures["recordings"] = on_recordings(load_all(rows, settings.options, lambda each: list(clouds(each))))
        report.notes.append("each recording is taken to show one person throughout")
    if count := settings.simulated:
        kinds = progress(list(PATHS.items()), "simulating")
        report.figures["simulated"] = {name: on_scenes(scene, count, settings.seed) for name, scene in kinds}
        kinds = progress(list(FALLS.items()), "simulating")
        report.figures["falls"] = {name: on_falls(scene, count, settings.seed) for name, scene in kinds}
        report.notes.append(f"{count} simulated scenes of each kind, as raw frames of {', '.join(RADARS)}")
    return report


def on_recordings(recordings: list[list[Cloud]]) -> dict[str, dict[str, float]]:
    """Each alone, and each laid over the next."""
    shifts_m = itertools.cycle(_PAIR_SHIFTS_M)
    pairs = [together(*pair, next(shifts_m)) for pair in itertools.pairwise(recordings)]
    table = {}
    for name, people, sources in (("one person", 1, recordings), ("two laid together", 2, pairs)):
        found = [(list(follow(each)), np.arange(each[0].time_s, each[-1].time_s, _STEP_S)) for each in sources]
        if found:
            right = np.mean([np.mean(_counts(tracks, time_s) == people) for tracks, time_s in found])
            table[name] = {"right_count": right, "one_track_each": np.mean([len(each) == people for each, _ in found])}
    return table


def together(first: list[Cloud], second: list[Cloud], shift_m: float) -> list[Cloud]:
    shifted = [replace(cloud, xyz_m=cloud.xyz_m + np.array([shift_m, 0, 0])) for cloud in second]
    end_s = min(first[-1].time_s, second[-1].time_s)
    parts = sorted((cloud for cloud in first + shifted if cloud.time_s <= end_s), key=lambda cloud: cloud.time_s)
    merged = []
    for _, frame in itertools.groupby(parts, lambda cloud: round(cloud.time_s / _STEP_S)):
        both = list(frame)
        points = (np.concatenate([vars(each)[name] for each in both]) for name in ("xyz_m", "velocity_mps", "strength"))
        merged.append(replace(both[0], xyz_m=next(points), velocity_mps=next(points), strength=next(points)))
    return merged


def _played(scene: Scene, count: int, seed: int) -> Iterator[tuple[Play, Iterator[Frames]]]:
    for number, radar in zip(range(count), itertools.cycle(RADARS)):
        rng = np.random.default_rng([seed, number])
        play = scene(rng)
        yield play, play.frames(rng, preset(radar).geometry)


def on_falls(scene: Scene, count: int, seed: int) -> dict[str, float | None]:
    """The share of scenes with a confirmed fall, by whether the radar measures height; and with one that is not."""
    results = [recognise(frames) for _, frames in _played(scene, count, seed)]
    confirmed = [bool(result.confirmed) for result in results]
    unconfirmed = [result.label == "fall" and not result.confirmed for result in results]
    return {
        "without_height": share(confirmed[0::2]),
        "with_height": share(confirmed[1::2]),
        "unconfirmed": share(unconfirmed),
    }


def on_scenes(scene: Scene, count: int, seed: int) -> dict[str, float]:
    scores = [score(play, list(follow(frames))) for play, frames in _played(scene, count, seed)]
    right, kept, errors_m = zip(*scores, strict=True)
    error_m = float(np.sqrt(np.mean(np.concatenate(errors_m) ** 2)))
    return {"right_count": float(np.mean(right)), "one_track_each": float(np.mean(kept)), "rms_error_m": error_m}


def score(play: Play, tracks: list[Track]) -> tuple[float, bool, np.ndarray]:
    """The share of the time with the right count; whether each kept one track; each place's error on the floor."""
    time_s = np.arange(_SETTLING_S, play.seconds - _SETTLING_S / 2, _STEP_S)
    errors_m, owners = [np.zeros(0)], []
    for track in tracks:
        trunks_m = play.trunks_m(track.time_s)
        ahead_m = trunks_m[..., 1] if track.z_m is not None else np.hypot(trunks_m[..., 1], trunks_m[..., 2])
        off_m = np.hypot(trunks_m[..., 0] - track.x_m, ahead_m - track.y_m)
        own = int(np.median(off_m, 1).argmin())
        if np.median(off_m[own]) < _OWN_M:
            errors_m.append(off_m[own])
        spans = track.time_s[0] <= time_s[0] + _SETTLING_S and track.time_s[-1] >= time_s[-1] - _SETTLING_S
        owners += [own] * bool(spans and (off_m[:, [0, -1]].argmin(0) == own).all())
    right = float(np.mean(_counts(tracks, time_s) == len(play.stories)))
    return right, len(set(owners)) == len(play.stories), np.concatenate(errors_m)


def _counts(tracks: Sequence[Track], time_s: np.ndarray) -> np.ndarray:
    spans_s = np.array([track.time_s[[0, -1]] for track in tracks]).reshape(-1, 2, 1)
    return ((time_s > spans_s[:, 0] - _STEP_S / 2) & (time_s < spans_s[:, 1] + _STEP_S / 2)).sum(0)

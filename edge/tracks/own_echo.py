"""One person's own echo."""

from collections.abc import Iterable

import numpy as np

from ..frontend.beams import steering
from ..frontend.echo import each_antennas_echo
from ..frontend.points.finding import FramePoints
from ..frontend.ranges import range_axis_m
from ..frontend.splitting import split_geometry
from ..signals import Echo, Signal, peek
from .tracker import Place, Tracker, unknown_track

_CHEST_M, _IN_THE_WAY_M = 0.35, 0.7  # in range: the bins that are kept, and who is near enough to need a null
_NULL_SOFTNESS = 0.01  # of the antennas' count; a deeper null would cost the wanted echo more than it gains


def own_echo(chunks: Iterable[Signal], track: int) -> Echo:
    """Of the place where they mostly were: a beam on them, with a null on anyone else at that range."""
    first, stream = peek(chunks)
    if first.kind != "raw":
        raise ValueError(f"{first.kind} data cannot be parted by person; give raw frames, or leave out --track")
    geometry, tracker, places, parts = first.geometry, Tracker(), list[Place](), []
    find, range_m = FramePoints(first), range_axis_m(geometry)
    for frames in stream:
        places += [place for detected in find(frames) for place in tracker(detected.cloud)]
        parts.append(each_antennas_echo(frames).astype(np.complex64))

    usual_m = {number: _usual_m(places, number) for number in {place.track for place in places}}
    if track not in usual_m:
        raise unknown_track(track, usual_m)
    own_m = usual_m.pop(track)
    own_range_m = np.linalg.norm(own_m)
    others_m = [each for each in usual_m.values() if abs(np.linalg.norm(each) - own_range_m) < _IN_THE_WAY_M]
    aims_m = np.array([own_m, *others_m])
    wanted, *unwanted = steering(find.geometry, aims_m / np.linalg.norm(aims_m, axis=1, keepdims=True))
    spoilers = sum(
        (np.outer(each, each.conj()) for each in unwanted), np.eye(len(wanted)) * _NULL_SOFTNESS * len(wanted)
    )
    weights = np.linalg.solve(spoilers, wanted).conj()
    off_m = np.abs(range_m - own_range_m)
    bins = np.flatnonzero(off_m <= off_m.min() + _CHEST_M)
    iq = np.concatenate([np.einsum("a,tab->tb", weights / np.linalg.norm(weights), part[..., bins]) for part in parts])
    return Echo(iq, 1 / split_geometry(geometry).frame_period_s, range_m[bins], geometry.carrier_hz)


def _usual_m(places: list[Place], track: int) -> np.ndarray:
    return np.median([[place.x_m or 0, place.y_m, place.z_m or 0] for place in places if place.track == track], 0)

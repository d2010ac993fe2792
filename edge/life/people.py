"""From rhythms to people: where each is, how fast they breathe, and whether a heartbeat shows."""

from dataclasses import dataclass, replace

import numpy as np

from ..dsp.arcs import fit_arc
from ..dsp.spectra import inverse_cosine_transform, peak_position
from ..dsp.vectors import TINY, largest
from .bayes import Spectra
from .causes import shared_cause
from .cleaning import Scene
from .machines import is_too_steady, without_rhythm
from .result import Person
from .rhythm import Rhythm, find_rhythms
from .stretch import USUAL_HZ, Stretch, prepare
from .views import TURNING_VIEWS

_FURTHER_PERSON_MARGIN = 4.0  # each further person needs this much more evidence, since ghosts of the first abound
_BODY_BINS = 1.5  # nearer than this, two rhythms are one person
_ALIKE = 0.5  # the share of a bin's motion that another's explains, if both are one mover
_SAME_RATE = 0.07  # of a rate; a rhythm wanders this much
_HIGHEST_HARMONIC = 6
_CLEAR_FUNDAMENTAL, _LIKELY_FUNDAMENTAL = 6.0, 2.0  # log Bayes factors
_CLEAR_TURNING = 12.0  # a log-likelihood ratio far beyond chance
_EXACT_FRACTION = 0.035  # how far a fundamental's peak may lie from a whole fraction of its harmonic
_TRIED_MOVERS, _SHOWS_THE_RATE = 3, 3.0  # the bins that move most, and the log Bayes factor that they need
_HEART_HZ = (0.85, 2.2)
_HEART_PROMINENCE = 14.0  # over the median power of its surroundings
_HEART_SURROUNDINGS_HZ = 0.5
_COARSEST_HEART_HZ = 0.06  # a shorter stretch cannot part a pulse from the breathing's harmonics
_FINE_GRID = 8192


@dataclass(frozen=True)
class Breather:
    position: float
    """In the scene's bins, with a fraction."""
    rate_hz: float
    is_machine_like: bool = False


def everyone(stretch: Stretch, lead: Rhythm, whole: Scene, needed: float) -> list[Breather]:
    """The clearest first, and those as steady as a machine last. `whole` is the scene that `stretch` is a part of."""
    breathers = [_marked(each, whole) for each in _breathers(stretch, lead, needed)]
    machines = [each for each in breathers if each.is_machine_like]
    if machines and len(machines) == len(breathers):
        breathers += _behind(machines, whole, stretch.band_hz, needed)
    return sorted(breathers, key=lambda each: each.is_machine_like)


def describe(breather: Breather, scene: Scene) -> Person:
    iq = scene.iq[:, round(breather.position)]
    heart_hz = None if breather.is_machine_like else _heart_rate_hz(iq, scene.rate_hz, breather.rate_hz)
    where_m = scene.metres(breather.position)
    return Person(where_m, 60 * breather.rate_hz, heart_hz and 60 * heart_hz, breather.is_machine_like)


def _marked(breather: Breather, scene: Scene) -> Breather:
    iq = scene.iq[:, round(breather.position)]
    return replace(breather, is_machine_like=is_too_steady(iq, scene.rate_hz, breather.rate_hz))


def _behind(machines: list[Breather], scene: Scene, band_hz: tuple[float, float], needed: float) -> list[Breather]:
    """Whoever shows once the steady rhythms are taken out, at a rate that is none of theirs."""
    iq = scene.iq
    for machine in machines:
        iq = without_rhythm(iq, round(machine.position), scene.rate_hz, machine.rate_hz)
    stretch = prepare(replace(scene, iq=iq), band_hz)
    rhythms = [each for each in find_rhythms(stretch) if each.log_evidence > needed + _FURTHER_PERSON_MARGIN]
    rhythms = [each for each in rhythms if not any(is_harmonic(each.rate_hz, old.rate_hz, scene) for old in machines)]
    rhythms = [each for each in rhythms if not shared_cause(stretch, each)]
    return [_marked(each, stretch.scene) for each in _breathers(stretch, rhythms[0], np.inf)] if rhythms else []


def _breathers(stretch: Stretch, lead: Rhythm, needed: float) -> list[Breather]:
    """Another counts if it is at another range, and no mere copy of one already found."""
    others = [each for each in find_rhythms(stretch) if each.log_evidence > needed + _FURTHER_PERSON_MARGIN]
    found: list[Breather] = []
    for rhythm in [lead, *(each for each in others if each.bin != lead.bin and not shared_cause(stretch, each))]:
        rate_hz = _fundamental_hz(stretch, rhythm)
        if any(_is_copy(stretch, rhythm.bin, rate_hz, other) for other in found):
            continue
        position = _position(stretch, rhythm.bin, rate_hz)
        if all(abs(position - other.position) > _BODY_BINS for other in found):
            found.append(Breather(position, rate_hz))
    return found


def _fundamental_hz(stretch: Stretch, rhythm: Rhythm) -> float:
    """A large motion is often clearest at a harmonic. Some view then has a stronger line at a whole fraction of it."""
    spectra = stretch.views_of(rhythm.bin)
    power, whitened = spectra.coefficients**2, spectra.coefficients / np.sqrt(spectra.floor)
    view, rate_hz = _in_the_turning(stretch, spectra) or (rhythm.view, rhythm.rate_hz)
    clearest_hz = rate_hz = _peak_hz(stretch, whitened[:, view], rate_hz)
    own_power = power[stretch.near(clearest_hz)].sum(0)
    for divisor in range(2, _HIGHEST_HARMONIC + 1):
        lower_hz = clearest_hz / divisor
        if lower_hz < max(stretch.band_hz[0], 2 / stretch.scene.duration_s):
            break
        evidence = _evidence_at(stretch, rhythm.bin, lower_hz)
        evidence[power[stretch.near(lower_hz)].sum(0) < own_power] = -np.inf
        is_usual = USUAL_HZ[0] < lower_hz < USUAL_HZ[1]
        needed = _LIKELY_FUNDAMENTAL if is_usual and rate_hz > USUAL_HZ[1] else _CLEAR_FUNDAMENTAL
        if evidence.max() > needed * (1 if is_usual else 2):
            peak_hz = _peak_hz(stretch, whitened[:, evidence.argmax()], lower_hz)
            rate_hz = peak_hz if abs(peak_hz / lower_hz - 1) < _EXACT_FRACTION else rate_hz
    return rate_hz


def _in_the_turning(stretch: Stretch, spectra: Spectra) -> tuple[int, float] | None:
    """The sense of turning follows the chest however far it moves. Where it is clear, it gives the view and rate."""
    promise = (spectra.promise(stretch.bands) + stretch.bands.log_priors[:, None])[:, TURNING_VIEWS]
    if not promise.size or promise.max() < _CLEAR_TURNING:
        return None
    band, view = np.unravel_index(promise.argmax(), promise.shape)
    view += TURNING_VIEWS.start
    mask = spectra.masks(stretch.bands, np.array([band]))[0]
    return int(view), float(np.average(stretch.rates_hz[mask], weights=spectra.whitened[mask, view] ** 2))


def _evidence_at(stretch: Stretch, index: int, rate_hz: float) -> np.ndarray:
    """In each view of a bin, for a rhythm whose rate is known."""
    spectra = stretch.views_of(index)
    views = np.arange(spectra.coefficients.shape[1])
    return spectra.evidence(views, np.tile(stretch.near(rate_hz), (len(views), 1)))


def _peak_hz(stretch: Stretch, whitened: np.ndarray, rate_hz: float) -> float:
    """The middle of the line near `rate_hz`. A DCT's grid depends on the line's phase, so this uses a Fourier one."""
    scene = stretch.scene
    coefficients = np.zeros((len(scene.iq), 1))
    coefficients[stretch.lines.floors.rows, 0] = whitened
    series = inverse_cosine_transform(coefficients)[:, 0]
    size = max(_FINE_GRID, 4 * len(series))
    power = np.abs(np.fft.rfft(series * np.hanning(len(series)) ** 0.5, size)) ** 2 + TINY
    grid_hz = np.fft.rfftfreq(size, 1 / scene.rate_hz)
    near = np.abs(grid_hz - rate_hz) <= max(0.1 * rate_hz, 0.8 / scene.duration_s)
    return float(np.average(grid_hz[near], weights=(power[near] / power[near].max()) ** 2))


def _likeness(stretch: Stretch, source: int) -> np.ndarray:
    """For each bin, the share of its motion that a mix of the source's I and Q explains."""
    rows = stretch.coefficients[stretch.rates_hz > stretch.band_hz[0]]
    basis = np.linalg.qr(np.c_[rows[:, source].real, rows[:, source].imag])[0]
    return (np.abs(basis.T @ rows) ** 2).sum(0) / ((np.abs(rows) ** 2).sum(0) + TINY)


def _position(stretch: Stretch, start: int, rate_hz: float) -> float:
    """A sidelobe or a side path can be the clearest, so move to the strongest bin that moves alike."""
    power = np.abs(stretch.coefficients) ** 2 + TINY
    alike = _likeness(stretch, start) > _ALIKE
    # A large motion winds each path's echo in its own way, so those are alike only in their rate.
    for index in largest(stretch.motion, _TRIED_MOVERS):
        alike[index] |= stretch.is_lively[index] and _evidence_at(stretch, index, rate_hz).max() > _SHOWS_THE_RATE
    if alike.sum() > 1:
        profile = power[stretch.rates_hz > 0.75 * rate_hz].sum(0)  # harmonics hold most of a large motion's power
    else:  # too faint to compare
        profile, alike = power[stretch.near(rate_hz)].sum(0), np.abs(np.arange(len(alike)) - start) <= 1
    return peak_position(profile, int(np.where(alike & stretch.scene.wanted, profile, 0).argmax()))


def is_harmonic(rate_hz: float, base_hz: float, scene: Scene) -> bool:
    """The base itself counts."""
    multiple = min(max(1, round(rate_hz / base_hz)), _HIGHEST_HARMONIC)
    tolerance_hz = max(_SAME_RATE * base_hz, 0.6 / scene.duration_s)
    return abs(rate_hz - multiple * base_hz) < max(1, multiple / 2) * tolerance_hz


def _is_copy(stretch: Stretch, index: int, rate_hz: float, other: Breather) -> bool:
    source = round(other.position)
    if _likeness(stretch, source)[index] > _ALIKE:
        return True
    power = (np.abs(stretch.coefficients[stretch.near(rate_hz)]) ** 2).sum(0)
    is_same_rate = rate_hz < 1.5 * other.rate_hz
    return is_harmonic(rate_hz, other.rate_hz, stretch.scene) and bool(is_same_rate or power[index] < power[source])


def _heart_rate_hz(iq: np.ndarray, rate_hz: float, breathing_hz: float) -> float | None:
    """A line in the chest's acceleration that stands clear of its surroundings and of the breathing's harmonics."""
    resolution_hz = rate_hz / len(iq)
    if resolution_hz > _COARSEST_HEART_HZ or rate_hz < 3 * _HEART_HZ[1] or len(iq) > _FINE_GRID / 2:
        return None
    bends = np.diff(fit_arc(iq).phase_rad, 2)
    limit = 4 * np.median(np.abs(bends))  # a fidget must not drown the pulse
    power = np.abs(np.fft.rfft(np.clip(bends, -limit, limit) * np.hanning(len(bends)), _FINE_GRID)) ** 2 + TINY
    grid_hz = np.fft.rfftfreq(_FINE_GRID, 1 / rate_hz)
    from_harmonic_hz = np.abs(grid_hz - np.round(grid_hz / breathing_hz) * breathing_hz)
    is_clear = from_harmonic_hz > 0.6 * resolution_hz + 0.01 * grid_hz
    is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    in_band = (grid_hz >= max(_HEART_HZ[0], 1.5 * breathing_hz)) & (grid_hz <= _HEART_HZ[1])
    standing = [
        peak
        for peak in np.flatnonzero(in_band & is_peak & is_clear)
        if power[peak] > _HEART_PROMINENCE * np.median(power[np.abs(grid_hz - grid_hz[peak]) < _HEART_SURROUNDINGS_HZ])
    ]
    # A pulse has harmonics of its own, which acceleration lifts; displacement favours the fundamental.
    return float(grid_hz[max(standing, key=lambda peak: power[peak] / grid_hz[peak] ** 4)]) if standing else None

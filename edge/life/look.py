"""One look at one stretch of a cleaned echo: the evidence for breathing, and who is breathing where."""

from dataclasses import dataclass

import numpy as np

from ..dsp.arcs import chest_phase_rad
from ..dsp.smoothing import running_mean
from ..dsp.spectra import peak_position
from ..dsp.vectors import log_sum
from .rhythm import Spectra
from .views import PHASE_VIEWS, view_priors, views

_SHORTLIST = 4  # bins by each of two measures; leaving the others out can only lower the evidence
_FURTHER_PERSON_MARGIN = 4.0
_FOLDING_RATIO = 100
_HEART_HZ = (0.85, 2.2)
_HEART_PROMINENCE = 14.0


@dataclass(frozen=True)
class Breather:
    position: float
    """In range bins, with a fraction."""
    rate_hz: float
    log_evidence: float


class Look:
    def __init__(self, iq: np.ndarray, wanted: np.ndarray, rate_hz: float) -> None:
        self.iq, self.rate_hz = iq, rate_hz
        smooth, lag = running_mean(iq, 3), max(1, round(0.5 * rate_hz))
        motion = np.median(np.abs(smooth[lag::2] - smooth[:-lag:2]), 0) * wanted
        # A person is likelier where most moves, but some prior is spread evenly, for a faint one beside a machine.
        share = (motion / (motion.max() + 1e-290)) ** 4 + 1e-30 * wanted
        prior = 0.7 * share / share.sum() + 0.3 * wanted / wanted.sum()
        self._linear = Spectra(np.ascontiguousarray(iq).view(float), rate_hz)
        promise = self._linear.promise().max(0).reshape(-1, 2).max(1)
        self._bins = np.union1d(
            _best_peaks(np.where(wanted, promise, -np.inf)), _best_peaks(np.where(wanted, motion, -1))
        )
        self._bins = self._bins[wanted[self._bins]]
        self._views = views(iq[:, self._bins], rate_hz)
        self.spectra = Spectra(self._views.reshape(len(iq), -1), rate_hz)
        factors, rates_hz = (values.reshape(-1, len(self._bins)) for values in self.spectra.evidence())
        self._factors, self._rates_hz = factors, rates_hz
        self._by_bin = log_sum(factors + np.log(view_priors(iq[:, self._bins])), 0) + np.log(prior[self._bins])
        # A machine's harmonics fold down to any rate, so nothing counts that is far weaker than its own line.
        folded = self._linear.fastest_power.reshape(-1, 2).sum(1) > _FOLDING_RATIO * self.motion_power()[1].max(0)
        self._by_bin = np.where(folded[self._bins], np.minimum(self._by_bin, -5), self._by_bin)
        self.log_evidence = float(log_sum(self._by_bin))

    def motion_power(self) -> tuple[np.ndarray, np.ndarray]:
        """Rates in Hz, and the power (rates, bins) at each."""
        return self._linear.rates_hz, (self._linear.coefficients**2).reshape(len(self._linear.rates_hz), -1, 2).sum(2)

    def breathers(self, threshold: float) -> list[Breather]:
        """The clearest first. Another counts if it is at another range, and no mere copy of one already found."""
        rates_hz, power = self.motion_power()
        found: list[Breather] = []
        for column in np.argsort(-self._by_bin):
            if found and self._by_bin[column] < threshold + _FURTHER_PERSON_MARGIN:
                break
            rate_hz = self._rate_hz(column)
            if any(self._is_copy(self._bins[column], rate_hz, other) for other in found):
                continue
            # Harmonics hold most of a large motion's power, so every rate from the breathing up counts.
            profile = np.maximum(power[rates_hz > 0.75 * rate_hz].sum(0), 1e-280)
            peak = self._source(self._bins[column], rate_hz, profile)
            if all(abs(peak - other.position) > 1.5 for other in found):
                same = np.flatnonzero(self._bins == peak)
                if same.size and self._by_bin[same[0]] > threshold:
                    rate_hz = self._rate_hz(same[0])
                found.append(Breather(peak_position(profile, peak), rate_hz, float(self._by_bin[column])))
        return found

    def _band(self, rate_hz: float) -> np.ndarray:
        """The coefficients (rows, bins, I or Q) around a rate."""
        rates_hz = self._linear.rates_hz
        near = np.abs(rates_hz - rate_hz) <= max(0.1 * rate_hz, 2 * (rates_hz[1] - rates_hz[0]))
        return self._linear.coefficients[near].reshape(near.sum(), -1, 2)

    def _likeness(self, source: int) -> np.ndarray:
        """For each bin, the share of its motion that a mix of the source's I and Q explains."""
        rows = self._linear.rates_hz > 0.08
        coefficients = self._linear.coefficients[rows]
        basis = np.linalg.qr(coefficients[:, 2 * source : 2 * source + 2])[0]
        explained, total = (
            (values**2).sum(0).reshape(-1, 2).sum(1) for values in (basis.T @ coefficients, coefficients)
        )
        return explained / (total + 1e-280)

    def _source(self, start: int, rate_hz: float, profile: np.ndarray) -> int:
        """A sidelobe or a side path can be the clearest, so move to the strongest bin that moves alike."""
        in_band = (self._band(rate_hz) ** 2).sum((0, 2))
        alike = self._likeness(start) > 0.5
        if alike.sum() < 2:  # too faint to compare
            near = np.abs(np.arange(len(profile)) - start) <= 1
            return int(np.where(near, in_band, 0).argmax())
        return int(np.where(alike, profile, 0).argmax())

    def _is_copy(self, index: int, rate_hz: float, other: Breather) -> bool:
        resolution_hz = self.rate_hz / len(self.iq)
        tolerance_hz = max(0.07 * other.rate_hz, 0.6 * resolution_hz)
        source = round(other.position)
        if self._likeness(source)[index] > 0.5 or abs(rate_hz - other.rate_hz) < tolerance_hz:
            return True
        multiple = round(rate_hz / other.rate_hz)
        is_harmonic = multiple > 1 and abs(rate_hz - multiple * other.rate_hz) < multiple * tolerance_hz / 2
        power = (self._band(rate_hz) ** 2).sum((0, 2))
        return is_harmonic and bool(power[index] < power[source])

    def _rate_hz(self, column: int) -> float:
        """I and Q of a large motion are strongest at a harmonic, so the phase and lower rates are trusted first."""
        factors, rates_hz = self._factors[:, column], self._rates_hz[:, column]
        view = int((factors + np.isin(np.arange(len(factors)), PHASE_VIEWS) * (factors > 2) * 0.5 * factors).argmax())
        for other in np.argsort(-factors):
            ratio = rates_hz[view] / rates_hz[other]
            if factors[other] > 0.5 and ratio > 1.5 and abs(ratio / round(ratio) - 1) < 0.07:
                view = other
                break
        series = self._views[:, view, column]
        steps = np.diff(series)
        power = np.abs(np.fft.rfft((steps - steps.mean()) * np.hanning(len(steps)) ** 0.5, 8192)) ** 2 + 1e-290
        grid_hz = np.fft.rfftfreq(8192, 1 / self.rate_hz)
        near = np.abs(grid_hz - rates_hz[view]) <= max(0.08 * rates_hz[view], 0.8 * self.rate_hz / len(series))
        return float(np.average(grid_hz[near], weights=(power[near] / power[near].max()) ** 2))

    def heart_rate_hz(self, breather: Breather) -> float | None:
        """A line in the chest's acceleration that stands clear of its surroundings and of the breathing's harmonics."""
        bends = np.diff(chest_phase_rad(self.iq[:, round(breather.position)]), 2)
        resolution_hz = self.rate_hz / len(bends)
        if resolution_hz > 0.06 or self.rate_hz < 3 * _HEART_HZ[1]:
            return None
        limit = 4 * np.median(np.abs(bends))
        power = np.abs(np.fft.rfft(np.clip(bends, -limit, limit) * np.hanning(len(bends)), 8192)) ** 2
        grid_hz = np.fft.rfftfreq(8192, 1 / self.rate_hz)
        multiple = grid_hz / breather.rate_hz
        clear = np.abs(multiple - np.round(multiple)) * breather.rate_hz > 0.6 * resolution_hz + 0.01 * grid_hz
        is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
        band = (grid_hz >= _HEART_HZ[0]) & (grid_hz <= _HEART_HZ[1])
        peaks = np.flatnonzero(band & is_peak)
        heights = np.array([power[peak] / np.median(power[np.abs(grid_hz - grid_hz[peak]) < 0.5]) for peak in peaks])
        standing = peaks[(heights > _HEART_PROMINENCE) & clear[peaks]]
        if not standing.size:
            return None
        # A pulse has harmonics of its own, which acceleration lifts; displacement favours the fundamental.
        return float(grid_hz[standing[(power[standing] / grid_hz[standing] ** 4).argmax()]])


def _best_peaks(values: np.ndarray) -> np.ndarray:
    """The highest bins, and the highest local peaks, so that one broad echo cannot fill the list."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.where((values >= padded[:-2]) & (values >= padded[2:]), values, -np.inf)
    return np.union1d(np.argsort(-values)[: _SHORTLIST - 1], np.argsort(-peaks)[:_SHORTLIST])

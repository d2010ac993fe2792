"""What the detector is asked."""

import math
from dataclasses import dataclass

BAND_PER_MIN = (3.0, 90.0)
"""From gasps to an infant in distress."""
PULSE_PER_MIN = (45.0, 135.0)
"""Of a pulse that shows without a breath. Above this, generators and pumps are far likelier."""
_WIDEST_BAND_PER_MIN = (1.0, 120.0)
# A Bayes factor passes 1 / p with a chance of at most p. That bound is loose; this much of the slack is used, as
# measured on simulated empty scenes.
_SLACK = 2.6


@dataclass(frozen=True)
class Settings:
    """The arguments of `detect` as one value, for `verdicts` and `latest_verdict`."""

    range_m: tuple[float, float] | None = None
    false_alarm: float = 0.01
    airborne: bool = False
    band_per_min: tuple[float, float] = BAND_PER_MIN

    def __post_init__(self) -> None:
        if not 1e-9 <= self.false_alarm <= 0.5:
            mend = "give a share from 1e-9 to 0.5, such as 0.01"
            raise ValueError(f"the false-alarm rate is {self.false_alarm:g}; {mend}")
        (slowest, fastest), (least, most) = self.band_per_min, _WIDEST_BAND_PER_MIN
        if not least <= slowest < fastest <= most:
            mend = f"give one within {least:g}:{most:g}, the slower rate first"
            raise ValueError(f"the band is {slowest:g} to {fastest:g} breaths a minute; {mend}")

    @property
    def threshold(self) -> float:
        """For the natural logarithm of the evidence."""
        return -math.log(self.false_alarm) - _SLACK

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.band_per_min[0] / 60, self.band_per_min[1] / 60

    @property
    def fastest_hz(self) -> float:
        """That of a pulse, unless the band shuts fast rhythms out."""
        return (PULSE_PER_MIN[1] if self.band_per_min[1] >= BAND_PER_MIN[1] else self.band_per_min[1]) / 60

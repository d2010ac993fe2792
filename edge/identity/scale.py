"""From a likeness to the evidence that it gives."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """Where strangers and members lie, on one trait's axis of likeness."""

    stranger_mean: float
    member_mean: float
    spread: float
    """The deviation of strangers' likeness to one member."""
    threshold: float
    """What this trait needs by itself."""

    @property
    def worth(self) -> float:
        """How many deviations part members from strangers."""
        return max(self.member_mean - self.stranger_mean, 0) / self.spread

    def deviations(self, likeness: float) -> float:
        """Above the usual stranger."""
        return (likeness - self.stranger_mean) / self.spread

    def log_ratio(self, likeness: float, least_worth: float) -> float:
        worth = max(self.worth, least_worth)
        return worth * (self.deviations(likeness) - worth / 2)

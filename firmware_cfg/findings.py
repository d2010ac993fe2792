"""What a rule reports."""

from collections.abc import Iterator
from dataclasses import dataclass

from .config import Command

NO_LIMIT = 1e9
_ROUNDING = 1.001  # TI's own tools write values that pass a limit by their last digit


@dataclass(frozen=True)
class Finding:
    """One way in which a configuration breaks, or may break, a rule."""

    severity: str
    """error or warning"""
    line: int | None
    problem: str
    """Names the figure and the limit."""
    mend: str

    def __str__(self) -> str:
        return f"{self.severity}: {f'line {self.line}: ' if self.line else ''}{self.problem}; {self.mend}"


def limit(
    at: Command | None, what: str, figure: float, unit: str, span: tuple[float, float], mend: str, sure: bool = True
) -> Iterator[Finding]:
    """A finding if `figure` lies outside `span`: an error if the limit is `sure`, else a warning."""
    if not span[0] / _ROUNDING <= figure <= span[1] * _ROUNDING:
        side = f"above the limit of {span[1]:g}" if figure > span[1] else f"below the limit of {span[0]:g}"
        problem = f"{what} is {figure:g}{unit}, {side}{unit}"
        yield Finding("error" if sure else "warning", at.line if at else None, problem, mend)

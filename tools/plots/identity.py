"""Each enrolled person's score."""

from typing import Any

from .panels import bars


def draw(figure: Any, result: Any) -> bool:
    scores = getattr(result, "scores", None) or (
        {"claimed name": result.score} if getattr(result, "score", None) else {}
    )
    if scores:
        figure.subplots_adjust(left=0.13)
        bars(figure.subplots(), scores, "log-likelihood ratio: the same person against another")
    return bool(scores)

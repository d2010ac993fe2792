"""Each trait's score against what it needs, and how the enrolled people compare."""

from typing import Any

from .panels import bars


def draw(figure: Any, result: Any) -> bool:
    scores = getattr(result, "scores", None)
    panels = figure.subplots(2 if scores else 1, squeeze=False)[:, 0]
    figure.subplots_adjust(left=0.13)
    _traits(panels[0], result.evidence, getattr(result, "best", None) or "the person named")
    if scores:
        bars(panels[1], scores, "log-likelihood ratio: above 0 speaks for a name, and below 0 against it")
        panels[1].set_title("Everyone enrolled")
    return True


def _traits(axes: Any, evidence: dict[str, Any], name: str) -> None:
    rows = range(len(evidence))
    axes.barh(rows, [each.score for each in evidence.values()], 0.4, tick_label=list(evidence), label="score")
    thresholds = [each.threshold for each in evidence.values()]
    axes.plot(thresholds, rows, "|", color="C3", markersize=40, markeredgewidth=2, label="what it needs alone")
    axes.set(title=f"Likeness to {name}", xlabel="log-likelihood ratio", ylim=(-1, len(rows)))
    axes.legend(markerscale=0.3, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))

"""Identification as Alkasimi et al. publish it: a fine-tuned classifier for each trait, and their joint probability.

It always names somebody, so it cannot keep a stranger out.
"""

from collections.abc import Sequence

import numpy as np

from lifesign.edge.dsp.vectors import softmax
from lifesign.edge.identity import Sample
from lifesign.edge.identity.deciding import papers_rule
from lifesign.edge.identity.features import network_input
from lifesign.edge.models import Model, shipped

from ..radar_id.backbone import fit_backbone
from ..radar_id.households import Visits
from ..shared.task import Report, Settings, share

_BOTH, _RULE = "joint probability", "the paper's rule"


def probabilities(model: Model, sample: Sample) -> np.ndarray:
    """(windows, the model's classes)"""
    has_maps = "map_scales" in model.arrays
    inputs = network_input(sample.trait, sample.signatures) if has_maps else sample.signatures.astype(np.float32)
    weights = model.arrays["head_weights"]
    return softmax(model.network(inputs)[:, : len(weights)] @ weights + model.arrays["head_biases"])


def named(model: Model, sample: Sample) -> str:
    return str(model.card["classes"][probabilities(model, sample).mean(0).argmax()])


def evaluate(earlier: Visits, later: Visits, settings: Settings) -> Report:
    """Fine-tunes on the earlier visits, by every trait that they all show."""
    shown = [{sample.trait for samples in own for sample in samples} for own in earlier.values()]
    traits = sorted(set.intersection(*shown) if shown else ())
    if not traits:
        raise ValueError("no trait shows in everybody's earlier sessions; check them with `lifesign enroll`")
    models = {trait: _fine_tuned(trait, earlier, settings) for trait in traits}
    probes = [(person, samples) for person, own in later.items() for samples in own]
    table = {trait: _by_trait(trait, model, probes) for trait, model in models.items()}
    pairs = [(person, samples) for person, samples in probes if len({sample.trait for sample in samples}) == 2]
    if len(traits) == 2 and pairs:
        table |= _by_both(models, pairs)
    notes = [f"fine-tuned on each person's earlier sessions, with {settings.augment or 'rotation'} as augmentation"]
    return Report({"closed_set": table}, [*notes, "it always names somebody, so it cannot refuse a stranger"])


def _fine_tuned(trait: str, visits: Visits, settings: Settings) -> Model:
    entries = [
        (person, "", sample)
        for person, own in visits.items()
        for samples in own
        for sample in samples
        if sample.trait == trait
    ]
    start = settings.model if settings.model and settings.model.task == f"{trait}-id" else shipped(f"{trait}-id")
    return fit_backbone(trait, entries, settings, start)


def _by_trait(trait: str, model: Model, probes: Sequence[tuple[str, list[Sample]]]) -> dict[str, float | None]:
    classes = np.array(model.card["classes"])
    own = [(person, sample) for person, samples in probes for sample in samples if sample.trait == trait]
    chances = [(person, probabilities(model, sample)) for person, sample in own]
    return {
        "windows_named": share([hit for person, each in chances for hit in classes[each.argmax(1)] == person]),
        "visits_named": share([classes[each.mean(0).argmax()] == person for person, each in chances]),
    }


def _by_both(models: dict[str, Model], pairs: Sequence[tuple[str, list[Sample]]]) -> dict[str, dict[str, float | None]]:
    classes = next(iter(models.values())).card["classes"]
    joint, ruled, undecided = [], [], []
    for person, samples in pairs:
        chances = np.array([probabilities(models[sample.trait], sample).mean(0) for sample in samples])
        chosen = papers_rule(chances)
        joint.append(classes[chances.prod(0).argmax()] == person)  # equation 8
        ruled.append(chosen is not None and classes[chosen] == person)
        undecided.append(chosen is None)
    return {_BOTH: {"visits_named": share(joint)}, _RULE: {"visits_named": share(ruled), "undecided": share(undecided)}}

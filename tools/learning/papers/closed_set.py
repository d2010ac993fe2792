"""Identification as Alkasimi et al. publish it: a fine-tuned classifier for each trait, and their joint probability.

It always names somebody, so it cannot keep a stranger out.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lifesign.edge.dsp.vectors import softmax
from lifesign.edge.identity import Sample
from lifesign.edge.identity.features import network_input
from lifesign.edge.identity.gallery import Entry
from lifesign.edge.models import Model, shipped

from ..radar_id.backbone import fine_tuned, fit_backbone
from ..radar_id.households import Visits
from ..shared.task import Report, Settings, share

_BOTH, _RULE = "joint probability", "the paper's rule"
Classifier = Callable[[Sample], np.ndarray]
"""Gives (windows, people): the probabilities, with the people in the order of their names."""


def probabilities(model: Model, sample: Sample) -> np.ndarray:
    """(windows, the model's classes)"""
    has_maps = "map_scales" in model.arrays
    inputs = network_input(sample.trait, sample.signatures) if has_maps else sample.signatures.astype(np.float32)
    weights = model.arrays["head_weights"]
    return softmax(model.network(inputs)[:, : len(weights)] @ weights + model.arrays["head_biases"])


def named(model: Model, sample: Sample) -> str:
    return str(model.card["classes"][probabilities(model, sample).mean(0).argmax()])


def papers_rule(probabilities: np.ndarray) -> int | None:
    """On (traits, people): fuse if every trait passes 50%, else take one that passes 90%."""
    peaks = probabilities.max(1)
    if (peaks > 0.5).all():
        return int(probabilities.prod(0).argmax())
    return int(probabilities[peaks.argmax()].argmax()) if peaks.max() > 0.9 else None


def evaluate(earlier: Visits, later: Visits, settings: Settings) -> Report:
    """Fine-tunes on the earlier visits, by every trait that they all show."""
    shown = [{sample.trait for samples in own for sample in samples} for own in earlier.values()]
    traits = sorted(set.intersection(*shown) if shown else ())
    if not traits:
        raise ValueError("no trait shows in everybody's earlier sessions; check them with `lifesign enroll`")
    names, classifiers = np.array(sorted(earlier)), {trait: _fine_tuned(trait, earlier, settings) for trait in traits}
    probes = [(person, samples) for person, own in later.items() for samples in own]
    table = {trait: _by_trait(trait, classify, names, probes) for trait, classify in classifiers.items()}
    pairs = [(person, samples) for person, samples in probes if len({sample.trait for sample in samples}) == 2]
    if len(traits) == 2 and pairs:
        table |= _by_both(classifiers, names, pairs)
    notes = [f"fine-tuned on each person's earlier sessions, with {settings.augment or 'rotation'} as augmentation"]
    return Report({"closed_set": table}, [*notes, "it always names somebody, so it cannot refuse a stranger"])


def _fine_tuned(trait: str, visits: Visits, settings: Settings) -> Classifier:
    entries = [
        (person, "", sample)
        for person, own in visits.items()
        for samples in own
        for sample in samples
        if sample.trait == trait
    ]
    if settings.weights:
        return _from_imagenet(entries, settings)
    start = settings.model if settings.model and settings.model.task == f"{trait}-id" else shipped(f"{trait}-id")
    return partial(probabilities, fit_backbone(trait, entries, settings, start))


def _from_imagenet(entries: list[Entry], settings: Settings) -> Classifier:
    """The whole of ResNet-18 stands in for their GoogLeNet."""
    from ..shared import image_networks, networks

    rng, names = networks.seeded(settings.seed), sorted({name for name, _, _ in entries})
    recordings = [[sample.signatures for owner, _, sample in entries if owner == name] for name in names]
    body = image_networks.image_network("resnet-18", 1, settings.weights, recordings[0][0].shape[1:])
    classifier = fine_tuned(rng, body, recordings, settings)
    return lambda sample: softmax(networks.predict(classifier, sample.signatures))


def _by_trait(
    trait: str, classify: Classifier, classes: np.ndarray, probes: Sequence[tuple[str, list[Sample]]]
) -> dict[str, float | None]:
    own = [(person, sample) for person, samples in probes for sample in samples if sample.trait == trait]
    chances = [(person, classify(sample)) for person, sample in own]
    return {
        "windows_named": share([hit for person, each in chances for hit in classes[each.argmax(1)] == person]),
        "visits_named": share([classes[each.mean(0).argmax()] == person for person, each in chances]),
    }


def _by_both(
    classifiers: dict[str, Classifier], classes: np.ndarray, pairs: Sequence[tuple[str, list[Sample]]]
) -> dict[str, dict[str, float | None]]:
    joint, ruled, undecided = [], [], []
    for person, samples in pairs:
        chances = np.array([classifiers[sample.trait](sample).mean(0) for sample in samples])
        chosen = papers_rule(chances)
        joint.append(classes[chances.prod(0).argmax()] == person)  # equation 8
        ruled.append(chosen is not None and classes[chosen] == person)
        undecided.append(chosen is None)
    return {_BOTH: {"visits_named": share(joint)}, _RULE: {"visits_named": share(ruled), "undecided": share(undecided)}}

"""Training the GoogLeNet-lite networks that recognise people by gait and by heart sound."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from lifesign.edge.identity.features import network_input, split_outputs
from lifesign.edge.identity.gallery import Entry
from lifesign.edge.identity.textures import FILTER_SIZE, texture_parts
from lifesign.edge.models import Model

from ..shared.augmenting import AUGMENTATIONS, physical
from ..shared.task import Settings

RESNET_18 = "timm/resnet18.a1_in1k"
_STEPS, _PEOPLE_IN_BATCH, _EMBEDDING, _FILTERS = 1200, 24, 64, 64
_REAL_SHARE = 1 / 3  # of each batch at least, where simulated people far outnumber the real ones
_PAPER_BATCH, _PAPER_EPOCHS = 25, 30
_INPUTS = {
    "gait": "64 x 64 x 1: 2.2 s of a walk's micro-Doppler, 6.3 m/s high around the trunk, the top 40 dB as 0 to 1",
    "heart": "32 x 64 x 1: the median scalogram of five beats, 16 to 80 Hz by 0.64 s, the top 30 dB as 0 to 1",
}
SIMULATED = "simulated "
"""Begins the name of a simulated person."""


def fit_backbone(trait: str, entries: list[Entry], settings: Settings, start: Model | None) -> Model:
    """With a contrastive loss, and perhaps a teacher; or, given `start`, the paper's fine-tuning of its layers."""
    from ..shared import networks

    rng = networks.seeded(settings.seed)
    names = sorted({name for name, _, _ in entries})
    if len(names) < 2:
        raise ValueError("training needs at least two people; add more to the index")
    has_maps = not start or "map_scales" in start.arrays
    by_name: dict[str, list[np.ndarray]] = {name: [] for name in names}
    for name, _, sample in entries:
        by_name[name].append(network_input(trait, sample.signatures) if has_maps else sample.signatures)
    recordings = list(by_name.values())
    shape, width = recordings[0][0].shape[1:], start.card["width"] if start else settings.width or 1.0
    teacher = start.card.get("teacher") if start else _teacher(settings)
    if teacher:
        backbone, maps = networks.taught_googlenet(shape, _EMBEDDING, width)
    elif has_maps:
        backbone, maps = networks.banded_googlenet(shape, random_filters(_FILTERS), _EMBEDDING, width)
    else:
        backbone, maps = networks.googlenet_lite(shape, _EMBEDDING, width, dropout=0.1), []
    if start:
        shapes = [each.shape for each in backbone.weights]
        pieces = np.split(start.arrays["weights"], np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        backbone.set_weights([piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)])
    else:
        _fit_on_pairs(rng, backbone, maps, by_name, settings)
    head = fine_tuned(rng, backbone, recordings, settings) if start else None
    varied = [
        np.array([physical(rng, each.astype(np.float32)) for visit in own for each in visit[:: 1 + len(visit) // 3]])
        for own in recordings
    ]
    model = _export(trait, backbone, maps, varied, head)
    facts = {"width": width, "classes": head and names, "teacher": teacher and "/".join(Path(teacher).parts[-2:])}
    model.card.update({name: fact for name, fact in facts.items() if fact})
    return replace(model, method="distilled") if teacher and not start else model


def _teacher(settings: Settings) -> str | None:
    return settings.weights or RESNET_18 if settings.method == "distilled" else None


def _window(rng: np.random.Generator, recording: np.ndarray, augment: str) -> np.ndarray:
    return AUGMENTATIONS[augment](rng, recording[rng.integers(len(recording))].astype(np.float32))


def fine_tuned(rng: np.random.Generator, network: Any, recordings: list[list[np.ndarray]], settings: Settings) -> Any:
    """The network with a class for each person, trained as in table 3 of Alkasimi et al."""
    from ..shared import networks

    def any_people() -> tuple[np.ndarray, np.ndarray]:
        people = rng.integers(len(recordings), size=_PAPER_BATCH)
        chosen = (recordings[person][rng.integers(len(recordings[person]))] for person in people)
        return np.array([_window(rng, each, settings.augment or "rotation") for each in chosen]), people

    classifier = networks.with_head(network, len(recordings))
    steps = (settings.epochs or _PAPER_EPOCHS) * sum(len(each) for own in recordings for each in own) // _PAPER_BATCH
    adam = networks.keras.optimizers.Adam(1e-4, beta_1=0.95, beta_2=0.99)
    networks.fit(classifier, any_people, networks.cross_entropy(0), steps + 1, optimizer=adam)
    return classifier


def _fit_on_pairs(
    rng: np.random.Generator, backbone: Any, maps: list[Any], by_name: dict[str, list[np.ndarray]], settings: Settings
) -> None:
    from ..shared import image_networks, networks

    recordings, count = list(by_name.values()), min(_PEOPLE_IN_BATCH, len(by_name))
    is_real = np.array([not name.startswith(SIMULATED) for name in by_name])
    simulated_for_each_real = (~is_real).sum() / max(is_real.sum(), 1)
    weights = np.where(is_real, max(1, simulated_for_each_real * _REAL_SHARE / (1 - _REAL_SHARE)), 1)

    def pairs() -> tuple[np.ndarray, np.ndarray]:
        """Two different recordings of each person, where they have two."""
        people = rng.choice(len(recordings), count, False, weights / weights.sum())
        both = [rng.choice(len(recordings[person]), 2, len(recordings[person]) < 2) for person in people]
        chosen = [recordings[person][two[side]] for side in (0, 1) for person, two in zip(people, both, strict=True)]
        return np.array([_window(rng, each, settings.augment or "physical") for each in chosen]), np.tile(people, 2)

    windows = sum(len(each) for own in recordings for each in own)
    steps = settings.epochs * windows // (2 * count) + 1 if settings.epochs else _STEPS
    if teacher := _teacher(settings):
        stages, stem = image_networks.early_stages(teacher, backbone.input_shape[1:3])
        backbone.get_layer("stem").set_weights(stem)
        outputs = [backbone.output, *map(list, zip(maps, stages(backbone.input), strict=True))]
        networks.fit(networks.keras.Model(backbone.input, outputs), pairs, networks.taught, steps)
    else:
        networks.fit(backbone, pairs, networks.supervised_contrastive, steps)


def random_filters(count: int) -> np.ndarray:
    """(rows, columns, filters): smooth, with no mean."""
    noise = np.random.default_rng(0).normal(size=(count, FILTER_SIZE, FILTER_SIZE))
    filters = ndimage.gaussian_filter(noise, (0, 0.8, 0.8))
    return (filters - filters.mean((1, 2), keepdims=True)).transpose(1, 2, 0).astype(np.float32, order="C")


def _export(trait: str, backbone: Any, maps: list[Any], by_person: list[np.ndarray], head: Any) -> Model:
    """`by_person` holds network inputs. Without `maps`, the model describes by NumPy's textures instead."""
    from ..shared import networks

    everything = np.concatenate(by_person)
    examples = everything[:: 1 + len(everything) // 300]
    if maps:
        exported, scales = networks.with_pooled_maps(backbone, maps, examples)
        arrays = {"map_scales": scales}
    else:
        exported, arrays = backbone, {"filters": random_filters(128).reshape(FILTER_SIZE**2, -1)}
    if head:  # the exported embedding is scaled to its peak where it shares the output with the maps
        weights, arrays["head_biases"] = head.layers[-1].get_weights()
        arrays["head_weights"] = weights * (networks.peak_output(backbone, examples) if maps else 1)
    method = "paper" if head else "contrastive"
    model = Model(f"{trait}-id", method, {"input": _INPUTS[trait]}, arrays, networks.export_int8(exported, examples))
    model.card["int8_to_float_cosine"] = networks.agreement(exported, model.network, examples)
    people = [
        split_outputs(model, model.network(own)) if maps else texture_parts(model, trait, own) for own in by_person
    ]
    for index in range(len(people[0])):
        variances = [parts[index].var(0, ddof=1) for parts in people if len(parts[index]) > 1]
        mean_variance = np.mean(variances or [np.ones(people[0][index].shape[1])], 0)
        model.arrays[f"spread_{index}"] = np.sqrt(mean_variance).astype(np.float32)
    # Fine-tuning starts from these.
    model.arrays["weights"] = coarse(np.concatenate([weights.ravel() for weights in backbone.get_weights()]))
    return model


def coarse(weights: np.ndarray) -> np.ndarray:
    """As float16 with no more precision than the int8 network has, so that they compress."""
    fractions, exponents = np.frexp(weights.astype(np.float32))
    return np.ldexp(np.round(fractions * 128) / 128, exponents).astype(np.float16)

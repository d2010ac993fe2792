"""Training the GoogLeNet-lite backbones that recognise people by gait and by heart sound."""

from typing import Any

import numpy as np
from scipy import ndimage

from lifesign.edge.identity import Sample
from lifesign.edge.identity.features import FILTER_SIZE, feature_parts
from lifesign.edge.models import Model

from .augmenting import AUGMENTATIONS
from .task import Settings

Entry = tuple[str, str, Sample]
_STEPS, _PEOPLE_IN_BATCH, _EMBEDDING = 1200, 16, 64
_INPUTS = {
    "gait": "64 x 64 x 1: 2.2 s of a walk's micro-Doppler, from -1.1 to 5.2 m/s, the top 40 dB as 0 to 1",
    "heart": "32 x 64 x 1: the median scalogram of five beats, 16 to 80 Hz by 0.64 s, the top 30 dB as 0 to 1",
}


def fit_backbone(trait: str, entries: list[Entry], settings: Settings, start: Model | None) -> Model:
    """From scratch with a contrastive loss; or, given `start`, the paper's fine-tuning of all of its layers."""
    from . import networks

    rng = networks.seeded(settings.seed)
    names = sorted({name for name, _, _ in entries})
    if len(names) < 2:
        raise ValueError("training needs at least two people; add more to the index")
    recordings = [[sample.signatures for owner, _, sample in entries if owner == name] for name in names]
    augment = AUGMENTATIONS[settings.augment or ("rotation" if start else "physical")]
    width = start.card["width"] if start else settings.width or 1.0
    backbone = networks.googlenet_lite(recordings[0][0].shape[1:], _EMBEDDING, width, dropout=0.1)

    def drawn(people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chosen = (recordings[person][rng.integers(len(recordings[person]))] for person in people)
        return np.array([augment(rng, each[rng.integers(len(each))].astype(np.float32)) for each in chosen]), people

    windows = sum(len(each) for own in recordings for each in own)
    if start:
        shapes = [weights.shape for weights in backbone.weights]
        pieces = np.split(start.arrays["weights"], np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        backbone.set_weights([piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)])
        adam = networks.keras.optimizers.Adam(1e-4, beta_1=0.95, beta_2=0.99)  # table 3, with its batches of 25
        steps, head = (settings.epochs or 30) * windows // 25 + 1, networks.with_head(backbone, len(names))
        networks.fit(
            head, lambda: drawn(rng.integers(len(names), size=25)), networks.cross_entropy(0), steps, optimizer=adam
        )
    else:
        count = min(_PEOPLE_IN_BATCH, len(names))
        steps = settings.epochs * windows // (2 * count) + 1 if settings.epochs else _STEPS
        networks.fit(
            backbone,
            lambda: drawn(np.tile(rng.choice(len(names), count, False), 2)),
            networks.supervised_contrastive,
            steps,
        )
    return _export(trait, backbone, width, recordings, "paper" if start else "contrastive")


def random_filters(count: int = 128) -> np.ndarray:
    """(pixels, filters): smooth, with no mean."""
    noise = np.random.default_rng(0).normal(size=(count, FILTER_SIZE, FILTER_SIZE))
    filters = ndimage.gaussian_filter(noise, (0, 0.8, 0.8)).reshape(count, -1)
    return (filters - filters.mean(1, keepdims=True)).T.astype(np.float32, order="C")


def _export(trait: str, backbone: Any, width: float, recordings: list[list[np.ndarray]], method: str) -> Model:
    from . import networks

    everything = np.concatenate([each for own in recordings for each in own])
    examples = everything[:: 1 + len(everything) // 300]
    card = {"input": _INPUTS[trait], "width": width}
    model = Model(f"{trait}-id", method, card, {"filters": random_filters()}, networks.export_int8(backbone, examples))
    card["int8_to_float_cosine"] = networks.agreement(backbone, model.network, examples)
    people = [
        feature_parts(model, trait, np.concatenate([each[:: 1 + len(each) // 3] for each in own])) for own in recordings
    ]
    for index in range(len(people[0])):
        variances = [parts[index].var(0, ddof=1) for parts in people if len(parts[index]) > 1]
        model.arrays[f"spread_{index}"] = np.sqrt(np.mean(variances or [np.ones(people[0][index].shape[1])], 0)).astype(
            np.float32
        )
    # Fine-tuning starts from these.
    model.arrays["weights"] = np.concatenate([weights.ravel() for weights in backbone.get_weights()]).astype(np.float16)
    return model

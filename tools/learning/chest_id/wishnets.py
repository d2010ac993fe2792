"""The networks for chest vibration: the two of Maiorana et al., and ours, which pools over time."""

from typing import Any

import numpy as np

from lifesign.edge.chest.frames import FRAME_S, RATE_HZ
from lifesign.edge.identity.chest_network import POOLS, WEIGHTS, features_of

from ..shared.networks import keras, layers, scaled_means, shaped

_SAMPLES = FRAME_S * RATE_HZ
IN_TIME, IN_FREQUENCY = slice(0, 3 * _SAMPLES), slice(3 * _SAMPLES, None)
"""The columns of `chest_features.network_input` that each published network takes."""
SPECTRA = (25, 41, 3)
_SHORT, _LONG = 13, 41  # samples: one heart sound, and enough to part tones 2 Hz apart
_COARSER = 3  # loudness and recoil need only 20 Hz
_BEAT, _COARSE_BEAT = 57, 21  # about a second, which holds one beat's peak; both divide their maps evenly


def wishnet_t(width: float = 1.0) -> Any:
    """Table III of Maiorana et al.: (3, 300) samples to 128 values."""
    x = inputs = keras.Input((3, _SAMPLES, 1))
    for index, filters in enumerate((32, 32, 64, 64, 64)):
        x = layers.Conv2D(round(filters * width), (1 if index else 3, 5))(x)
        x = layers.MaxPooling2D((1, 2))(layers.ReLU()(x if index else layers.BatchNormalization(momentum=0.9)(x)))
        x = layers.Dropout(0.1)(x) if index < 2 else x
    return keras.Model(inputs, layers.Flatten()(layers.Conv2D(round(128 * width), (1, 5), activation="relu")(x)))


def wishnet_tf(width: float = 1.0) -> Any:
    """Table II of the same paper: (25, 41, 3) log spectra to 1024 values, at a width of 1."""
    x = inputs = keras.Input(SPECTRA)
    for index, filters in enumerate((128, 256, 512)):
        x = layers.MaxPooling2D(2)(layers.Conv2D(round(filters * width), (3, 5), padding="same", activation="relu")(x))
        x = layers.Dropout(0.1)(x) if index != 1 else x
    return keras.Model(inputs, layers.Flatten()(layers.Conv2D(round(1024 * width), (3, 5), activation="relu")(x)))


def both_wishnets(in_time: Any, in_frequency: Any, examples: np.ndarray) -> tuple[Any, list[int]]:
    """One network whose input and output are those of the two, end to end. Also gives the outputs' lengths."""
    inputs = keras.Input(examples.shape[1:])
    parts = [
        network(layers.Reshape(network.input_shape[1:])(inputs[:, columns]))
        for network, columns in ((in_time, IN_TIME), (in_frequency, IN_FREQUENCY))
    ]
    # Each is scaled to fill the int8 range that they share.
    peaks = [float(np.abs(values).max()) + 1e-9 for values in keras.Model(inputs, parts)(examples)]
    scaled = [layers.Rescaling(1 / peak)(part) for part, peak in zip(parts, peaks, strict=True)]
    return keras.Model(inputs, layers.Concatenate()(scaled)), [int(part.shape[-1]) for part in parts]


def pooled_maps(rng: np.random.Generator, width: float = 1.0) -> Any:
    """From `chest_network.pooled_input` to the maps in POOLS, each (time, 1, filters).

    Time runs down the rows, where TensorFlow trains long filters a hundred times as fast as across them.
    """
    tone_count, count, band_count = (max(4, round(each * width)) for each in (96, 128, 16))
    relu = layers.ReLU()  # always straight after a sum, with which it fuses; by itself it is the slowest step
    inputs = keras.Input((_SAMPLES, 6))
    both = layers.Reshape((_SAMPLES, 1, 6))(inputs)
    wave, recoil = both[..., :3], both[..., 3:]

    tones = relu(_filtered(wave, _tones(rng, tone_count, _LONG, (1, 27)), stride=2))
    # These stay as drawn: trained, they do worse on new people.
    shapes = _noises(rng, count, 3)
    rising, falling = (relu(_filtered(wave, sign * shapes, trainable=False)) for sign in (1, -1))

    bands = _filtered(wave, _tones(rng, band_count, _SHORT, (6, 24)))
    loudness = layers.AveragePooling2D((_COARSER, 1))(keras.ops.abs(bands))
    across_bands = _noises(rng, count, 1) + 0.5 * _noises(rng, count, band_count)  # a beat sounds in all at once
    heard = _filtered(loudness, (across_bands - across_bands.mean(0)) * 2 / band_count)
    middle = _SHORT // 2 + 1
    felt = _filtered(recoil[:, middle : middle + _COARSER * loudness.shape[1] : _COARSER], _noises(rng, count, 3))
    with_wave, against_wave, below = relu(heard + felt), relu(heard - felt), relu(layers.Rescaling(-1)(heard) - felt)

    beat_tops, coarse_tops = layers.MaxPooling2D((_BEAT, 1)), layers.MaxPooling2D((_COARSE_BEAT, 1))
    of_shapes = (rising, beat_tops(rising), beat_tops(falling))
    of_rhythm = (with_wave, against_wave, coarse_tops(with_wave), coarse_tops(below))
    return keras.Model(inputs, dict(zip(POOLS, (tones, *of_shapes, *of_rhythm), strict=True)))


def _tones(rng: np.random.Generator, count: int, length: int, band_hz: tuple[float, float]) -> np.ndarray:
    """(length, 3, count): each a short tone, with its own strength and phase on each axis."""
    time_s = (np.arange(length) - length // 2)[:, None, None] / RATE_HZ
    waves = np.cos(2 * np.pi * rng.uniform(*band_hz, count) * time_s + rng.uniform(0, 2 * np.pi, (3, count)))
    return _windowed(waves * rng.normal(size=(3, count)))


def _noises(rng: np.random.Generator, count: int, channels: int) -> np.ndarray:
    return _windowed(rng.normal(size=(_SHORT, channels, count)))


def _windowed(filters: np.ndarray) -> np.ndarray:
    """Tapered, and scaled to keep white noise's size."""
    tapered = filters * np.hanning(len(filters) + 2)[1:-1, None, None]
    return tapered / np.sqrt((tapered**2).sum((0, 1)))


def _filtered(x: Any, start: np.ndarray, stride: int = 1, *, trainable: bool = True) -> Any:
    """A convolution whose training starts from these filters."""
    layer = layers.Conv2D(start.shape[2], (len(start), 1), (stride, 1), use_bias=False, trainable=trainable)
    out = layer(x)
    layer.set_weights([start[:, None]])
    return out


def pooled_features(maps: Any) -> Any:
    """The float network, with an output for each name in WEIGHTS."""
    means = {name: layers.GlobalAveragePooling2D()(each) for name, each in maps.output.items()}
    return keras.Model(maps.input, features_of(means, keras.ops.log))


def with_whitening(features: Any, whiteners: dict[str, np.ndarray]) -> Any:
    """For training: the vector that `verify` would compare. With the whitening fixed, the filters do the learning."""
    parts = []
    for name, weight in WEIGHTS.items():
        whiten = layers.Dense(len(whiteners[name]), use_bias=False, trainable=False)
        whitened = whiten(features.output[name])
        whiten.set_weights([whiteners[name]])
        centred = layers.BatchNormalization(center=False, scale=False)(whitened)  # each batch is another population
        parts.append(weight * layers.UnitNormalization()(centred))
    return keras.Model(features.input, layers.Concatenate()(parts))


def for_export(maps: Any, examples: np.ndarray) -> tuple[Any, np.ndarray, list[int]]:
    """One output, with every map's mean. Also gives the means' scales, and how many each map has."""
    seen = maps(shaped(maps.input_shape, examples))
    means, scales = zip(*(scaled_means(maps.output[name], seen[name], 1) for name in POOLS), strict=True)
    joined = keras.Model(maps.input, layers.Concatenate()(list(means)))
    return joined, np.concatenate(scales), [len(each) for each in scales]

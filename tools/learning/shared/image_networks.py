"""VGG-16 and ResNet-18, up to their last pooling. Weights come as torchvision names them."""

import re
import zipfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from lifesign.edge.extras import optional

from .networks import keras, layers

_SIDE = 64  # enlarged to this; ImageNet's 224 would cost twelve times the work and add nothing
_VGG_STAGES = ((64, 2), (128, 2), (256, 3), (512, 3), (512, 3))  # filters and convolutions
_EPSILON = 1e-5  # torch's, in batch normalisation
_NORM_PARTS = ("weight", "bias", "running_mean", "running_var")
_MEND = "give torchvision's weights for it as .safetensors or .npz"
_HUB_FILE = "model.safetensors"
_MEANS, _DEVIATIONS = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])  # of ImageNet's colours


def image_network(name: str, width: float, weights: str | Path | None, shape: tuple[int, ...]) -> Any:
    """For three channels of this shape; or for pictures from 0 to 1, if it has only rows and columns."""
    if weights and width != 1:
        raise ValueError("--weights are for the whole network; leave out --width")
    inputs = keras.Input((*shape, 1)[:3])
    body = {"vgg-16": vgg_16, "resnet-18": resnet_18}[name](lambda filters: max(4, round(filters * width)))
    if weights:
        load_weights(body, weights_file(weights))
    colours = inputs if len(shape) == 3 else _as_colours(inputs)
    return keras.Model(inputs, body(layers.Resizing(_SIDE, _SIDE)(colours)))


def early_stages(weights: str | Path, shape: tuple[int, ...]) -> tuple[Any, list[np.ndarray]]:
    """From pictures to the maps of ResNet-18's first two stages. Also gives its first layer's weights, for grey."""
    whole = resnet_18(int, shape)
    load_weights(whole, weights_file(weights))
    stages = keras.Model(whole.input, [whole.get_layer(f"stage{number}").output for number in (1, 2)])
    stages.trainable = False
    inputs = keras.Input((*shape, 1))
    (filters,), (gain, bias, mean, variance) = (whole.get_layer(name).get_weights() for name in ("conv1", "bn1"))
    gain = gain / np.sqrt(variance + _EPSILON)
    filters = filters / _DEVIATIONS[:, None] * gain
    stem = [filters.sum(2, keepdims=True), bias - mean * gain - (filters * _MEANS[:, None]).sum((0, 1, 2))]
    return keras.Model(inputs, stages(_as_colours(inputs))), stem


def _as_colours(grey: Any) -> Any:
    return layers.Rescaling(1 / _DEVIATIONS, -_MEANS / _DEVIATIONS)(layers.Concatenate()([grey] * 3))


def weights_file(weights: str | Path) -> Path:
    """From a file, a folder that holds one, or a model's name on huggingface.co."""
    path = Path(weights)
    if path.is_dir():
        return path / _HUB_FILE
    if path.exists() or path.suffix in (".safetensors", ".npz") or not re.fullmatch(r"\w[\w.-]*/[\w.-]+", str(weights)):
        return path
    hub = optional("huggingface_hub")
    try:
        return Path(hub.hf_hub_download(str(weights), _HUB_FILE))
    except Exception as error:  # its client raises its own kinds, which change between versions
        raise OSError(
            f"cannot fetch {weights} from huggingface.co ({type(error).__name__}); check the name and the network, "
            f"or give --weights a folder that holds its {_HUB_FILE}"
        ) from error


def _layer_name(torch_name: str) -> str:
    return torch_name.replace(".", "-")


def _convolve(x: Any, name: str, filters: int, size: int, stride: int = 1, *, bias: bool = False) -> Any:
    padded = layers.ZeroPadding2D(size // 2)(x)  # Keras's "same" pads one side only, under a stride
    layer = layers.Conv2D(filters, size, stride, use_bias=bias, kernel_initializer="he_normal", name=_layer_name(name))
    return layer(padded)


def _normalise(x: Any, name: str) -> Any:
    return layers.BatchNormalization(momentum=0.9, epsilon=_EPSILON, name=_layer_name(name))(x)


def vgg_16(scaled: Callable[[int], int]) -> Any:
    x = inputs = keras.Input((_SIDE, _SIDE, 3))
    place = 0  # torchvision numbers every layer, the activations and poolings too
    for filters, count in _VGG_STAGES:
        for _ in range(count):
            x = layers.ReLU()(_convolve(x, f"features.{place}", scaled(filters), 3, bias=True))
            place += 2
        x = layers.MaxPooling2D(2)(x)
        place += 1
    return keras.Model(inputs, layers.GlobalAveragePooling2D()(x), name="vgg-16")


def resnet_18(scaled: Callable[[int], int], shape: tuple[int, ...] = (_SIDE, _SIDE)) -> Any:
    inputs = keras.Input((*shape, 3))
    x = layers.ReLU()(_normalise(_convolve(inputs, "conv1", scaled(64), 7, 2), "bn1"))
    x = layers.MaxPooling2D(3, 2)(layers.ZeroPadding2D(1)(x))
    for stage, filters in enumerate((64, 128, 256, 512), 1):
        x = _residual(x, f"layer{stage}.0", scaled(filters), 1 if stage == 1 else 2)
        x = layers.Identity(name=f"stage{stage}")(_residual(x, f"layer{stage}.1", scaled(filters), 1))
    return keras.Model(inputs, layers.GlobalAveragePooling2D()(x), name="resnet-18")


def _residual(x: Any, name: str, filters: int, stride: int) -> Any:
    change = layers.ReLU()(_normalise(_convolve(x, f"{name}.conv1", filters, 3, stride), f"{name}.bn1"))
    change = _normalise(_convolve(change, f"{name}.conv2", filters, 3), f"{name}.bn2")
    if stride > 1:
        x = _normalise(_convolve(x, f"{name}.downsample.0", filters, 1, stride), f"{name}.downsample.1")
    return layers.ReLU()(x + change)


def load_weights(network: Any, path: Path) -> None:
    stored = _read(path)
    for layer in (layer for layer in network.layers if layer.weights):
        names = [f"{layer.name.replace('-', '.')}.{part}" for part in _NORM_PARTS[: len(layer.weights)]]
        if missing := [name for name in names if name not in stored]:
            raise ValueError(f"{path} has no {missing[0]}, so it is not {network.name}; {_MEND}")
        # Torch keeps a filter as (out, in, rows, columns).
        values = [stored[name].transpose(2, 3, 1, 0) if stored[name].ndim == 4 else stored[name] for name in names]
        if [each.shape for each in values] != [tuple(each.shape) for each in layer.weights]:
            raise ValueError(f"{names[0]} in {path} has another size than in {network.name}; {_MEND}")
        layer.set_weights(values)


@lru_cache(maxsize=1)
def _read(path: Path) -> dict[str, np.ndarray]:
    """Never a pickle, such as a .pth file: opening one can run code."""
    path.stat()  # a missing file has a message of its own
    safetensors = optional("safetensors")
    try:
        if path.suffix.lower() != ".npz":
            return dict(optional("safetensors.numpy").load_file(path))
        with np.load(path) as arrays:
            return dict(arrays)
    except (safetensors.SafetensorError, zipfile.BadZipFile, ValueError, TypeError, EOFError):
        raise ValueError(f"{path} cannot be read as weights; {_MEND}") from None

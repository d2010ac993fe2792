"""The Keras networks, their training loop, and their export to int8. TensorFlow is imported here alone."""

import contextlib
import io
import logging
import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from lifesign.edge.extras import optional
from lifesign.models_tflite.network import without_native_notices

from ...output import progress

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault(
    "TF_ENABLE_ONEDNN_OPTS", "1"
)  # off on older processors, where it trains two to three times as fast
with without_native_notices():
    tf = optional("tensorflow")
    keras = tf.keras
layers = keras.layers
logging.getLogger("absl").setLevel(logging.ERROR)
tf.get_logger().setLevel(logging.ERROR)

_BANDS = 8
_HEADROOM = 1.1  # over the training pictures, which are noisier than most
_DEAD_SHARE = 1e-3  # a filter that never fires would get a scale that the runtime refuses
_IDENTITY_WEIGHT = 0.1  # the teacher carries over to real people better than what simulated ones teach
Batch = Callable[[], tuple[np.ndarray, np.ndarray]]


def seeded(seed: int) -> np.random.Generator:
    keras.backend.clear_session()
    keras.utils.set_random_seed(seed)
    return np.random.default_rng(seed)


def _convolve(x: Any, filters: float, size: Any, strides: Any = 1) -> Any:
    x = layers.Conv2D(max(4, round(filters)), size, strides, padding="same", use_bias=False)(x)
    return layers.ReLU()(layers.BatchNormalization(momentum=0.9)(x))


def _inception(x: Any, filters: float) -> Any:
    """GoogLeNet's four branches, with its 5x5 as two 3x3."""
    wide = _convolve(_convolve(_convolve(x, filters / 6, 1), filters / 4, 3), filters / 4, 3)
    pooled = _convolve(layers.MaxPooling2D(3, 1, padding="same")(x), filters / 8, 1)
    middle = _convolve(_convolve(x, filters / 3, 1), filters * 3 / 8, 3)
    return layers.Concatenate()([_convolve(x, filters / 4, 1), middle, wide, pooled])


def _over_time(x: Any) -> Any:
    return layers.Flatten()(layers.AveragePooling2D((1, x.shape[2]))(x))


def googlenet_lite(shape: tuple[int, ...], outputs: int, width: float = 1.0, dropout: float = 0.3) -> Any:
    """Pools over time only: where a trace lies on the other axis, velocity or pitch, is what matters."""
    x = inputs = keras.Input((*shape, 1))
    x = _convolve(_convolve(x, 16 * width, 5, 2), 32 * width, 3, 2)
    x = layers.MaxPooling2D(2)(_inception(x, 48 * width))
    x = layers.MaxPooling2D(2)(_inception(_inception(x, 64 * width), 96 * width))
    x = _over_time(_inception(x, 128 * width))
    return keras.Model(inputs, layers.Dense(outputs)(layers.Dropout(dropout)(x)))


def banded_googlenet(shape: tuple[int, ...], filters: np.ndarray, outputs: int, width: float) -> tuple[Any, list[Any]]:
    """A GoogLeNet-lite whose first layer is these fixed filters, at two scales. Also gives its inner maps."""

    def filtered(x: Any, stride: int) -> Any:
        fixed = layers.Conv2D(filters.shape[2], filters.shape[:2], stride, "same", activation="relu", use_bias=False)
        out = fixed(x)
        fixed.set_weights([filters[:, :, None]])
        fixed.trainable = False
        return out

    inputs = keras.Input((*shape, 1))
    fine, coarse = filtered(inputs, 2), filtered(layers.AveragePooling2D(2)(inputs), 1)
    # The filters have no mean, so the picture's own level joins them.
    x = layers.Concatenate()(
        [*(layers.AveragePooling2D(2)(each) for each in (fine, coarse)), _convolve(inputs, 16, 5, 4)]
    )
    first = _inception(_convolve(x, 32 * width, 1), 64 * width)
    x = _inception(_inception(layers.MaxPooling2D(2)(first), 96 * width), 128 * width)
    return keras.Model(inputs, layers.Dense(outputs)(layers.Dropout(0.1)(_over_time(x)))), [fine, coarse, first]


def taught_googlenet(shape: tuple[int, ...], outputs: int, width: float) -> tuple[Any, list[Any]]:
    """A GoogLeNet-lite with ResNet-18's first layer, as `stem`, and maps the size of its first two stages'."""
    inputs = keras.Input((*shape, 1))
    padded = layers.ZeroPadding2D(3)(inputs)  # as torch pads, so that the maps lie where the teacher's do
    stem = layers.Conv2D(64, 7, 2, activation="relu", trainable=False, name="stem")(padded)
    stem = layers.MaxPooling2D(3, 2)(layers.ZeroPadding2D(1)(stem))
    fine = layers.Concatenate()([stem, _inception(_inception(stem, 64 * width), 80 * width)])
    first = _convolve(fine, 64, 1)
    x = _convolve(layers.AveragePooling2D(2)(fine), 64 * width, 1)
    x = layers.Concatenate()([x, _convolve(first, 96 * width, 3, 2)])
    coarse = layers.Concatenate()([x, _inception(x, 160 * width)])
    second = _convolve(coarse, 128, 1)
    x = _inception(_convolve(coarse, 64 * width, 1), 96 * width)
    return keras.Model(inputs, layers.Dense(outputs)(layers.Dropout(0.1)(_over_time(x)))), [first, second]


def with_pooled_maps(network: Any, maps: list[Any], examples: np.ndarray) -> tuple[Any, np.ndarray]:
    """One output: the embedding, and then each map's mean over time in eight bands. Also gives the means' scales."""
    values = keras.Model(network.input, maps)(shaped(network.input_shape, examples))
    means, scales = zip(*(scaled_means(*pair, _BANDS) for pair in zip(maps, values, strict=True)), strict=True)
    embedding = layers.Rescaling(1 / peak_output(network, examples))(network.output)
    return keras.Model(network.input, layers.Concatenate()([embedding, *means])), np.concatenate(scales)


def peak_output(network: Any, examples: np.ndarray) -> float:
    return float(np.abs(predict(network, examples)).max())


def scaled_means(tensor: Any, seen: np.ndarray, bands: int) -> tuple[Any, np.ndarray]:
    """A map's mean in each band of rows, from -1 to 1 over the values `seen`; and what a step of 1 stands for.

    A pooling layer would keep its input's int8 steps, which are far too coarse for a mean. A convolution gets its own.
    """
    _, rows, columns, channels = seen.shape
    means = np.reshape(seen, (len(seen), bands, -1, channels)).mean(2)
    half_range = _HEADROOM * np.maximum(means.max((0, 1)), _DEAD_SHARE * means.max() + 1e-6) / 2
    band = (rows // bands, columns)
    mean = layers.DepthwiseConv2D(band, band[0] if bands > 1 else 1)
    flat = layers.Flatten()(mean(tensor))
    mean.set_weights([np.ones((*band, 1, 1)) / np.prod(band) / half_range[:, None], -np.ones(channels)])
    return flat, np.tile(half_range, bands).astype(np.float32)


def motion_net(shape: tuple[int, ...], outputs: int, width: float = 1.0) -> Any:
    """A plain stack. It trains faster than GoogLeNet-lite, and keeps where in the window things happen."""
    x = inputs = keras.Input((*shape, 1))
    for filters, size, stride in (
        (16, 4, 2),
        (32, 3, 2),
        (32, 3, 1),
        (48, 3, 2),
        (64, 3, 1),
        (64, 3, 2),
        (64, (1, 3), 1),
    ):
        x = _convolve(x, filters * width, size, stride)
    overall, thirds = layers.AveragePooling2D((1, x.shape[2]))(x), layers.MaxPooling2D((1, 3), (1, 1))(x)
    whole = layers.Flatten()(layers.Concatenate(2)([overall, thirds]))
    return keras.Model(inputs, layers.Dense(outputs)(layers.Dropout(0.3)(whole)))


def with_head(network: Any, classes: int) -> Any:
    return keras.Model(network.input, layers.Dense(classes)(layers.Dropout(0.2)(network.output)))


def pooled_net(shape: tuple[int, int], outputs: int, width: float = 1.0) -> Any:
    """For (time, channels). It averages over time, so it does not care where in a frame a beat or a step falls."""
    inputs = keras.Input(shape)
    x = layers.Reshape((1, *shape))(inputs)
    for filters, size, stride in ((16, 7, 2), (24, 5, 2), (32, 5, 2)):
        x = _convolve(x, filters * width, (1, size), (1, stride))
    return keras.Model(inputs, layers.Dense(outputs)(layers.Dropout(0.1)(_over_time(x))))


def cross_entropy(smoothing: float = 0.05) -> Callable[[Any, Any], Any]:
    def loss(labels: Any, logits: Any) -> Any:
        wanted = tf.one_hot(labels, logits.shape[-1])
        return tf.reduce_mean(keras.losses.categorical_crossentropy(wanted, logits, True, smoothing))

    return loss


def any_of(smoothing: float = 0.05) -> Callable[[Any, Any], Any]:
    """Cross-entropy where several answers may be right. Labels are (examples, classes), and true for those."""

    def loss(is_right: Any, logits: Any) -> Any:
        log_p = tf.nn.log_softmax(logits)
        right = tf.reduce_logsumexp(tf.where(is_right, log_p, -1e4), 1)
        return -tf.reduce_mean((1 - smoothing) * right + smoothing * tf.reduce_mean(log_p, 1))

    return loss


def contrastive(labels: Any, embeddings: Any) -> Any:
    """The Siamese loss. The batch is two halves; row i of one is paired with row i, and row i + 1, of the other."""
    left, right = tf.split(tf.math.l2_normalize(embeddings, 1), 2)
    same, other = (tf.sqrt(tf.reduce_sum((left - side) ** 2, 1) + 1e-9) for side in (right, tf.roll(right, 1, 0)))
    names = tf.split(labels, 2)[0]
    differ = tf.cast(names != tf.roll(names, 1, 0), tf.float32)
    return tf.reduce_mean(same**2 + differ * tf.nn.relu(1 - other) ** 2)


def supervised_contrastive(labels: Any, embeddings: Any) -> Any:
    """Each example must pick out its person's other examples from the whole batch."""
    unit, own = tf.math.l2_normalize(embeddings, 1), tf.eye(tf.shape(labels)[0])
    log_p = tf.nn.log_softmax(tf.matmul(unit, unit, transpose_b=True) / 0.12 - 1e4 * own)
    same = tf.cast(labels[:, None] == labels, tf.float32) - own
    return -tf.reduce_mean(tf.reduce_sum(same * log_p, 1) / tf.maximum(tf.reduce_sum(same, 1), 1))


def taught(labels: Any, outputs: list[Any]) -> Any:
    """Of an embedding, and pairs of a student's and a teacher's maps: at each place, and as their means over time."""

    def error(ours: Any, theirs: Any) -> Any:
        variances = tf.math.reduce_variance(theirs, (0, 1, 2))
        return tf.reduce_mean((ours - theirs) ** 2 / (variances + tf.reduce_mean(variances)))

    def over_time(maps: Any) -> Any:
        roots = tf.sqrt(tf.reduce_mean(maps, 2, keepdims=True) + 1e-3)
        return roots - tf.reduce_mean(roots, 0)

    embeddings, *pairs = outputs
    mimicry = sum(error(*pair) + error(*map(over_time, pair)) for pair in pairs)
    return mimicry + _IDENTITY_WEIGHT * supervised_contrastive(labels, embeddings)


def fit(network: Any, batch: Batch, loss: Callable, steps: int, rate: float = 3e-3, optimizer: Any = None) -> None:
    warm = max(1, steps // 20)
    schedule = keras.optimizers.schedules.CosineDecay(
        rate / 20, max(1, steps - warm), warmup_target=rate, warmup_steps=warm
    )
    optimizer = optimizer or keras.optimizers.AdamW(schedule, weight_decay=0.05)
    optimizer.build(network.trainable_variables)  # else the step is traced twice

    @tf.function(autograph=False)
    def step(examples: Any, labels: Any) -> None:
        with tf.GradientTape() as tape:
            error = loss(labels, network(examples, training=True))
        optimizer.apply(tape.gradient(error, network.trainable_variables), network.trainable_variables)

    for _ in progress(range(steps), "training"):
        examples, labels = batch()
        step(shaped(network.input_shape, examples), labels)


def shaped(shape: tuple[int, ...], examples: np.ndarray) -> np.ndarray:
    return examples.astype(np.float32).reshape(-1, *shape[1:])


def sgd(rate: float, momentum: float) -> Any:
    return keras.optimizers.SGD(rate, momentum)


def predict(network: Any, examples: np.ndarray) -> np.ndarray:
    inputs = shaped(network.input_shape, examples)
    return np.concatenate([network(inputs[start : start + 256]) for start in range(0, len(inputs), 256)])


def predictor(network: Any) -> Callable[[np.ndarray], np.ndarray]:
    """Compiled, for many small batches."""
    compiled = tf.function(network, input_signature=[tf.TensorSpec(network.input_shape)], autograph=False)
    return lambda examples: np.array(compiled(shaped(network.input_shape, examples)))


def export_int8(network: Any, examples: np.ndarray) -> bytes:
    """Weights, activations, input and output are all int8. `examples` set the ranges."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        inputs = keras.Input(batch_shape=(1, *network.input_shape[1:]))
        converter = tf.lite.TFLiteConverter.from_keras_model(keras.Model(inputs, network(inputs)))
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: (
            [example[None]] for example in shaped(network.input_shape, examples)
        )
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        converter._experimental_disable_per_channel_quantization_for_dense_layers = True  # tflite-runtime 2.14 lacks it
        with without_native_notices():
            return bytes(converter.convert())


def agreement(network: Any, exported: Callable[[np.ndarray], np.ndarray], examples: np.ndarray) -> float:
    """The mean cosine between a float network's outputs and its int8 export's."""
    floats, int8 = predict(network, examples), exported(examples.astype(np.float32))
    return float(
        np.mean((floats * int8).sum(1) / (np.linalg.norm(floats, axis=1) * np.linalg.norm(int8, axis=1) + 1e-12))
    )

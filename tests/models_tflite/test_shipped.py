import numpy as np
import pytest

from lifesign.edge.models import load_model, shipped_paths
from lifesign.tools.learning.shared.text import card_lines

PATHS = shipped_paths()
NETWORKS = [name for name, path in PATHS.items() if path.suffix == ".tflite"]


@pytest.mark.parametrize("name", NETWORKS)
def test_each_network_is_int8_throughout_and_small(name):
    model = load_model(PATHS[name])
    kinds = {tensor["dtype"] for tensor in model.network._interpreter.get_tensor_details()}
    assert kinds <= {np.int8, np.int32}  # biases and shapes
    assert PATHS[name].stat().st_size < 1e6
    outputs = model.network(np.stack([np.full(model.network.input_shape, level) for level in (0.1, 0.9)]))
    assert not np.array_equal(*outputs)


@pytest.mark.parametrize("name", PATHS)
def test_each_card_is_its_models_own(name):
    model = load_model(PATHS[name])
    assert PATHS[name].with_suffix(".md").read_text("utf-8") == "\n".join([*card_lines(PATHS[name], model), ""])
    assert all(model.card[key] for key in ("credit", "command", "figures", "input"))

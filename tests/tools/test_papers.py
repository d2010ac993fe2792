"""The papers' own methods, which are there to be compared with."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from lifesign.edge.activity import recognise
from lifesign.edge.activity.paper import named_features, paper_features, range_pictures
from lifesign.edge.activity.range_maps import MAP_MPS, RANGE_M, with_range_maps
from lifesign.edge.activity.window import TIME_S
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.identity import Sample
from lifesign.edge.models import load_model
from lifesign.edge.signals import Echo
from lifesign.edge.sim import simulate
from lifesign.tools.learning.papers import closed_set
from lifesign.tools.learning.shared.simulated import light_radar

from support import needs_tensorflow

training = pytest.mark.training


def two_movers(chunk):
    """At 5.8 GHz: one recedes from 2 m at 0.5 m/s, one comes from 9 m at 0.7 m/s, and a wall stands at 1 m."""
    time_s, range_m = np.arange(5000)[:, None] / 1000, np.arange(28) * 0.375
    paths = ((1, 2 + 0.5 * time_s), (0.5, 9 - 0.7 * time_s), (30, 1 + 0 * time_s))
    iq = sum(size * np.exp(-(((range_m - at_m) / 0.3) ** 2) + 4j * np.pi * at_m / 0.0517) for size, at_m in paths)
    return [Echo(iq[start : start + chunk], 1000, range_m, 5.8e9) for start in range(0, len(iq), chunk)]


@pytest.mark.parametrize("chunk", [70, 5000])
def test_the_range_pictures_show_each_mover_where_it_is(chunk):
    pictures = range_pictures(whole_spectrogram(with_range_maps(two_movers(chunk))), 0)
    (over_time, _), (over_speed, _) = pictures.values()
    is_near = RANGE_M < 5
    for side, path_m, speed_mps in ((is_near, 2 + 0.5 * TIME_S, 0.5), (~is_near, 9 - 0.7 * TIME_S, -0.7)):
        assert RANGE_M[side][over_time[side].argmax(0)] == pytest.approx(path_m, abs=0.35)
        assert MAP_MPS[over_speed[side].max(0).argmax()] == pytest.approx(speed_mps, abs=0.2)
    assert over_time[RANGE_M < 1.1].max() < 0.5  # the wall is 30 dB stronger than either


def test_the_range_pictures_of_raw_frames_follow_a_walker():
    spectrogram = whole_spectrogram(with_range_maps(simulate("walk", light_radar("gait").cfg).chunks))
    over_time, _ = range_pictures(spectrogram, 0.5)["measured_range_time"]
    followed_m = spectrogram.range_m[((0.5 + TIME_S[:50]) / spectrogram.column_s).astype(int)]
    assert np.median(np.abs(RANGE_M[over_time.argmax(0)[:50]] - followed_m)) < 0.4


def test_a_bare_spectrogram_gets_no_range_pictures_but_stored_models_keep_theirs():
    spectrogram = replace(whole_spectrogram(with_range_maps(two_movers(5000))), range_maps_db=None)
    assert len(named_features(spectrogram, 0, tsfresh=False)) == 25
    assert np.isfinite(paper_features(spectrogram, 0, ["range_time.entropy", "range_doppler.skewness"])).all()
    with pytest.raises(ValueError, match="which this source lacks"):
        paper_features(spectrogram, 0, ["measured_range_time.entropy"])


def test_a_hierarchy_on_range_pictures_runs_on_a_new_echo(cli, tmp_path):
    """The two classes differ by their range alone."""

    def mover(at_m, seed):
        time_s, range_m = np.arange(2500)[:, None] / 500, np.arange(16) * 0.6
        path_m = at_m + 0.2 * np.sin(2 * np.pi * 0.6 * time_s)
        noise = np.random.default_rng(seed).normal(0, 0.01, (2500, 16, 2)) @ [1, 1j]
        return Echo(
            np.exp(-(((range_m - path_m) / 0.6) ** 2) + 4j * np.pi * path_m / 0.0517) + noise, 500, range_m, 5.8e9
        )

    lines = ["file,label,person"]
    for seed, (label, at_m) in enumerate([("near", 2.4), ("far", 6.0)] * 4):
        echo = mover(at_m + 0.02 * (seed // 2), seed)
        np.savez(tmp_path / f"{seed}.npz", iq=echo.iq, rate_hz=500, range_m=echo.range_m, carrier_hz=5.8e9)
        lines.append(f"{seed}.npz,{label},p{seed // 2}")
    (tmp_path / "index.csv").write_text("\n".join(lines))
    figures = cli("train", "activity", "index.csv", "--method", "paper", "--folds", 2, "-o", "own.npz", "--json").row
    assert figures["methods"]["hierarchy"]["accuracy"] > 0.8
    assert "hierarchy without the range pictures" in figures["methods"]
    model = load_model(tmp_path / "own.npz")
    assert [recognise(mover(at_m, 99), model).label for at_m in (2.43, 6.03)] == ["near", "far"]


def test_the_joint_probability_is_the_papers_product(monkeypatch):
    chances = {"gait": [0.55, 0.4, 0.05], "heart": [0.05, 0.6, 0.35]}
    monkeypatch.setattr(closed_set, "_fine_tuned", lambda *_: lambda sample: np.array([chances[sample.trait]]))
    visit = [Sample(trait, np.zeros(1)) for trait in chances]
    earlier = {name: [visit] for name in "abc"}
    table = closed_set.evaluate(earlier, {"b": [visit]}, closed_set.Settings()).figures["closed_set"]
    assert [row["visits_named"] for row in table.values()] == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("train chest-id index.csv --method vgg-16 -o x.tflite", "for `evaluate` only"),
        ("train posture index.csv --method wishnet -o x.tflite", "for `evaluate` only"),
        ("train gait-id index.csv --method closed-set -o x.tflite", "for `evaluate` only"),
        ("evaluate chest-id index.csv --weights w.npz", "add --method vgg-16"),
        ("evaluate activity index.csv --tsfresh", "add --method paper"),
        ("train activity index.csv --motion index.csv -o x.tflite", "add --simulated"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, tmp_path, arguments, words):
    (tmp_path / "index.csv").write_text("file,label,person,session\nsim://chest,lying,a,1")
    assert words in cli(*arguments.split(), status=2).err


@training
@needs_tensorflow
def test_the_networks_have_the_papers_sizes():
    from lifesign.tools.learning.chest_id import wishnets
    from lifesign.tools.learning.shared import image_networks

    assert wishnets.wishnet_t().count_params() == 98_272
    assert wishnets.wishnet_tf().count_params() == pytest.approx(10.3e6, rel=0.01)
    # As torchvision counts them, without the classifier.
    for name, count in (("vgg-16", 14_714_688), ("resnet-18", 11_176_512)):
        network = image_networks.image_network(name, 1, None, (25, 41, 3))
        assert sum(np.prod(each.shape) for each in network.trainable_weights) == count


def torch_resnet_18(rng, x):
    """The network in Torch's layout, with weights drawn as they are needed. Gives them, and the output."""
    weights = {}

    def convolve(x, conv, norm, filters, size, stride):
        kernel = weights[f"{conv}.weight"] = rng.normal(0, (len(x) * size**2) ** -0.5, (filters, len(x), size, size))
        patches = sliding_window_view(np.pad(x, [(0, 0), *[(size // 2, size // 2)] * 2]), (size, size), (1, 2))
        y = np.tensordot(kernel, patches[:, ::stride, ::stride], [(1, 2, 3), (0, 3, 4)])
        names = [f"{norm}.{part}" for part in ("weight", "bias", "running_mean", "running_var")]
        weights.update(zip(names, rng.uniform(0.5, 1.5, (4, filters)), strict=True))
        gain, bias, mean, variance = (weights[name][:, None, None] for name in names)
        return (y - mean) / np.sqrt(variance + 1e-5) * gain + bias

    x = np.pad(convolve(x, "conv1", "bn1", 64, 7, 2).clip(0), [(0, 0), (1, 1), (1, 1)])
    x = sliding_window_view(x, (3, 3), (1, 2))[:, ::2, ::2].max((3, 4))
    for stage, block in np.ndindex(4, 2):
        name, filters, stride = f"layer{stage + 1}.{block}", 64 << stage, 2 if stage and not block else 1
        y = convolve(x, f"{name}.conv1", f"{name}.bn1", filters, 3, stride).clip(0)
        y = convolve(y, f"{name}.conv2", f"{name}.bn2", filters, 3, 1)
        x = convolve(x, f"{name}.downsample.0", f"{name}.downsample.1", filters, 1, 2) if stride == 2 else x
        x = (x + y).clip(0)
    return {name: each.astype(np.float32) for name, each in weights.items()}, x.mean((1, 2))


@training
@needs_tensorflow
def test_a_users_weights_give_what_torch_would(tmp_path):
    from safetensors.numpy import save_file

    from lifesign.tools.learning.shared.image_networks import early_stages, image_network

    rng = np.random.default_rng(0)
    picture = rng.normal(size=(3, 64, 64))
    weights, wanted = torch_resnet_18(rng, picture)
    save_file(weights, tmp_path / "resnet.safetensors")
    body = image_network("resnet-18", 1, tmp_path / "resnet.safetensors", (25, 41, 3)).layers[-1]
    assert np.array(body(picture.transpose(1, 2, 0)[None]))[0] == pytest.approx(wanted, rel=1e-3, abs=1e-3)
    (tmp_path / "folder").mkdir()
    save_file(weights, tmp_path / "folder/model.safetensors")
    _, (filters, biases) = early_stages(tmp_path / "folder", (64, 64))
    grey = rng.random((7, 7))
    colours = (grey[..., None] - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
    summed = np.einsum("ocij,ijc->o", weights["conv1.weight"], colours) - weights["bn1.running_mean"]
    first_layer = summed / np.sqrt(weights["bn1.running_var"] + 1e-5) * weights["bn1.weight"] + weights["bn1.bias"]
    assert np.tensordot(grey, filters[:, :, 0]) + biases == pytest.approx(first_layer, abs=1e-3)
    with pytest.raises(ValueError, match=r"has no features\.0\.weight, so it is not vgg-16"):
        image_network("vgg-16", 1, tmp_path / "resnet.safetensors", (25, 41, 3))
    for name in ("pickled.pth", "broken.npz"):
        (tmp_path / name).write_bytes(b"PK\3\4 not weights")
        with pytest.raises(ValueError, match="cannot be read as weights"):
            image_network("resnet-18", 1, tmp_path / name, (25, 41, 3))


@training
@needs_tensorflow
@pytest.mark.parametrize("flags", ["--method wishnet-t --epochs 15", "--method vgg-16 --width 0.06 --loss siamese"])
def test_the_published_verification_tells_simulated_chests_apart(cli, tmp_path, flags):
    rows = [f"sim://chest?person={who}&seed={day},{who},{day}" for who in range(1, 9) for day in (1, 2)]
    (tmp_path / "index.csv").write_text("\n".join(["file,person,session", *rows]))
    figures = cli("evaluate", "chest-id", "index.csv", *flags.split(), "--folds", 2, "--tested-folds", 1, "--json").row
    assert min(row["20 s"] for row in figures["equal_error_rate"].values()) <= 0.3  # chance is 0.5
    assert ("starts from scratch" in figures["notes"][-1]) == ("vgg-16" in flags)

"""The cases for the models and for whole pipelines. Each calls the code that the commands run."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lifesign import kernels
from lifesign.edge import activity, heart, life
from lifesign.edge.frontend import echoes, spectrograms
from lifesign.edge.frontend.comb import comb_echoes, waveform
from lifesign.edge.frontend.doppler import DopplerColumns, shows_limbs
from lifesign.edge.frontend.ranges import range_plan
from lifesign.edge.identity import Recogniser, samples_of
from lifesign.edge.models import load_model, shipped_paths
from lifesign.edge.signals import Comb, CombFrames, Echo, Frames, ImuTrack
from lifesign.edge.sim import simulate, trials
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sources import SourceOptions
from lifesign.edge.sources.ti.wire import Layout
from lifesign.firmware_cfg import Config

from . import peers
from .case import Case
from .kernels import a_test_frame

_WHOLE = np.ones(1, bool)
_CAPTURE_FRAMES = 200


def _wire(config: Config) -> tuple[bytes, Layout]:
    layout = Layout(SourceOptions(cfg=config, real=False))
    return lvds_words(a_test_frame(config), config), layout


def _wire_to_doppler(config: Config) -> Case | None:
    if not shows_limbs(config.geometry):
        return None
    (wire, layout), geometry = _wire(config), config.geometry
    columns, words = DopplerColumns(layout.frames(wire, _WHOLE)), np.frombuffer(wire, np.int16)
    sizes = (geometry.fft_size, max(64, 1 << (geometry.loops - 1).bit_length()), round(0.7 / geometry.bin_m))
    is_alike = config.lanes == 2 and geometry.velocity_resolution_mps < 0.45
    others = peers.wire_to_doppler(words, geometry.frame_shape, *sizes) if is_alike else {}
    return Case(lambda: columns(layout.frames(wire, _WHOLE)), {"wire": words}, geometry.frame_period_s, others)


def _wire_to_echo(config: Config) -> Case:
    (wire, layout), geometry = _wire(config), config.geometry
    ranges, beam = (
        range_plan(geometry),
        kernels.BeamSum(geometry.loops, np.ones((geometry.antennas, geometry.range_bins))),
    )
    return Case(
        lambda: beam(ranges(layout.frames(wire, _WHOLE).adc)).to_complex(),
        {"wire": np.frombuffer(wire, np.int16)},
        geometry.frame_period_s,
    )


def long_capture(config: Config, threads: int = 1, frames: int = _CAPTURE_FRAMES) -> Case | None:
    """Its peer is the same on one thread."""
    if not shows_limbs(config.geometry):
        return None
    wire, layout = _wire(config)
    group = max(1, (2 << 20) // len(wire))
    block, whole, count = wire * group, np.ones(group, bool), -(-frames // group)

    def run(threads: int) -> int:
        return sum(1 for _ in spectrograms((layout.frames(block, whole) for _ in range(count)), threads))

    inputs = {"wire": np.broadcast_to(np.frombuffer(block, np.int16), (count, len(block) // 2))}
    return Case(
        partial(run, threads),
        inputs,
        count * group * config.geometry.frame_period_s,
        {"one thread": partial(run, 1)} if threads > 1 else {},
    )


def _comb(config: Config) -> Case:
    comb, periods = Comb(), 256 * 732
    adc = np.random.default_rng(1).integers(-2000, 2000, (1, periods, comb.period, 2), np.int16)
    adc += waveform(comb) // 4
    frames = CombFrames(adc, comb, comb.spacing_hz / periods)
    return Case(lambda: next(comb_echoes(frames)), {"adc": adc}, frames.duration_s)


def _life(config: Config) -> Case:
    echo = trials.EMPTY["noise"](np.random.default_rng(1), bins=64)
    return Case(lambda: life.detect(echo), {"iq": echo.iq}, echo.duration_s)


def _heart(config: Config) -> Case:
    echo = Echo.join(echoes(simulate("heart").chunks))
    return Case(lambda: heart.listen(echo), {"iq": echo.iq}, echo.duration_s)


def _scalogram(config: Config) -> Case:
    import pywt

    from lifesign.edge.heart.scalogram import PITCH_HZ, scalogram

    sound = np.random.default_rng(1).standard_normal(2000)
    by_pywt = {"PyWavelets": lambda: np.abs(pywt.cwt(sound, 0.8 * 200 / PITCH_HZ, "cmor2.0-0.8", method="fft")[0])}
    return Case(lambda: scalogram(sound, 200), {"sound": sound}, 10.0, by_pywt)


def _frames_to_label(config: Config) -> Case | None:
    if not shows_limbs(config.geometry):
        return None
    chunks = [chunk for chunk in simulate("fall", config).chunks if isinstance(chunk, Frames)]
    inputs = {str(index): chunk.adc for index, chunk in enumerate(chunks)}
    return Case(lambda: activity.recognise(chunks), inputs, sum(chunk.duration_s for chunk in chunks))


def _chest(config: Config) -> Case:
    def track(seed: int) -> ImuTrack:
        whole = ImuTrack.join(simulate("chest", seed=seed, seconds=20).chunks)  # type: ignore[arg-type]
        return ImuTrack(whole.time_s[::2], whole.acc[::2])

    recogniser, probe = Recogniser([("wearer", "", samples_of(track(1))[0])]), track(2)
    return Case(lambda: recogniser.verify("wearer", samples_of(probe)), {"acc": probe.acc}, probe.duration_s)


def _model(name: str, config: Config) -> Case:
    network = load_model(shipped_paths()[name]).network
    example = np.random.default_rng(1).random((1, *network.input_shape), np.float32)
    return Case(lambda: network(example), {"example": example}, None)


MODELS: dict[str, Callable[[Config], Case | None]] = {
    f"model-{name}": partial(_model, name) for name, path in shipped_paths().items() if path.suffix == ".tflite"
}
PER_FRAME: dict[str, Callable[[Config], Case | None]] = {
    "wire-to-doppler": _wire_to_doppler,
    "wire-to-echo": _wire_to_echo,
}
PIPELINES: dict[str, Callable[[Config], Case | None]] = {
    "long-capture": long_capture,
    "frames-to-label": _frames_to_label,
    "comb-front-end": _comb,
    "life-verdict": _life,
    "scalogram": _scalogram,
    "heart-rate": _heart,
    "chest-probe": _chest,
}

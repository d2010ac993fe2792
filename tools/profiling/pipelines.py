"""The cases for the models and for whole pipelines. Each calls the code that the commands run."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lifesign.edge import activity, heart, life
from lifesign.edge.frontend import echoes
from lifesign.edge.frontend.doppler import shows_limbs
from lifesign.edge.frontend.splitting import echoes_per_frame
from lifesign.edge.identity import Recogniser, samples_of
from lifesign.edge.models import load_model, shipped_paths
from lifesign.edge.signals import Echo, Frames, ImuTrack
from lifesign.edge.sim import simulate, trials
from lifesign.edge.units.door.doorway import doorway
from lifesign.edge.units.door.judging import judge
from lifesign.edge.units.door.visitor import Visit
from lifesign.edge.units.home.settings import Stand
from lifesign.firmware_cfg import Config

from . import captures
from .case import Case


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


def door(config: Config) -> Case | None:
    """At its busiest: someone is always there, is judged at every look, and is watched for a fall."""
    if not shows_limbs(config.geometry) or echoes_per_frame(config.geometry) < 2:
        return None
    chunks = [chunk for chunk in simulate("visits", config).chunks if isinstance(chunk, Frames)]
    chunks = list(map(captures.from_the_fifo, chunks)) if config.geometry.chip else chunks
    visits = [each for each in doorway(Stand(), False, chunks) if isinstance(each, Visit)]
    recogniser = Recogniser([("visitor", "", sample) for visit in visits[-1:] for sample in visit.samples])

    def run() -> None:
        for event in doorway(Stand(), True, chunks):
            if isinstance(event, Visit):
                judge(event, None, recogniser, ("gait",))

    inputs = {str(index): chunk.as_sent.words for index, chunk in enumerate(chunks)}
    return Case(run, inputs, sum(chunk.duration_s for chunk in chunks))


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
    "wire-to-doppler-live": partial(captures.wire_to_doppler, live=True),
    "wire-to-echo": captures.wire_to_echo,
}
LONG_INPUTS: dict[str, Callable[[Config], Case | None]] = {
    "wire-to-doppler": captures.wire_to_doppler,
    "capture-to-doppler": captures.capture_to_doppler,
    "long-capture": captures.long_capture,
    "capture-to-echo": captures.capture_to_echo,
    "comb-front-end": captures.comb_front_end,
}
PIPELINES: dict[str, Callable[[Config], Case | None]] = {
    "capture-to-label": captures.capture_to_label,
    "frames-to-label": _frames_to_label,
    "door": door,
    "life-verdict": _life,
    "scalogram": _scalogram,
    "heart-rate": _heart,
    "chest-probe": _chest,
}

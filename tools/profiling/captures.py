"""The cases for the front end: from wire words and files to columns and echoes, through the code that commands run."""

import itertools
import math
import tempfile
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lifesign.edge import activity
from lifesign.edge.frontend import echoes, spectrograms
from lifesign.edge.frontend.beams import STEERING_S
from lifesign.edge.frontend.comb.reception import comb_echoes
from lifesign.edge.frontend.doppler import DopplerColumns, doppler_plan, shows_limbs
from lifesign.edge.frontend.velocity import BODY_M, COARSEST_MPS
from lifesign.edge.signals import Comb, CombFrames, Frames, Wire, first_seconds
from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sources import Source, SourceOptions, open_source
from lifesign.edge.sources.byte_stream import records_in_a_batch
from lifesign.edge.sources.ti.wire import Layout
from lifesign.firmware_cfg import Config
from lifesign.kernels import FifoOrder
from lifesign.kernels.buffers import aligned
from lifesign.kernels.word_order import Order

from . import peers
from .case import Case
from .kernels import a_test_frame, packed

_CAPTURE_S, _WALK_S = 20.0, 2.0
_READ_BYTES = 1 << 20
_COMB_PERIODS = 256 * 732  # a tenth of a second
_COMB_SLIP = 4 / _COMB_PERIODS  # 21 ppm; whole periods, so that the frame can follow itself


def from_the_fifo(frames: Frames) -> Frames:
    order = FifoOrder(frames.geometry.samples, frames.geometry.antennas)
    return Frames.from_wire(Wire(packed(frames.adc), order), frames.geometry, frames.whole)


def _wire(config: Config, count: int = 1) -> tuple[np.ndarray, Callable[[], Frames]]:
    """The words of some frames, and what a source does with them."""
    if config.geometry.chip:
        frames = from_the_fifo(
            Frames(a_test_frame(config)[None].repeat(count, 0), config.geometry, np.ones(count, bool))
        )
        return frames.as_sent.words, lambda: frames.part(slice(None))
    layout, sent = Layout(SourceOptions(cfg=config)), lvds_words(a_test_frame(config), config)
    layout.learn_headers(sent)
    words, whole = aligned(count * len(sent) // 2, np.int16).reshape(count, -1), np.ones(count, bool)
    words[:] = np.frombuffer(sent, np.int16)
    return words, lambda: layout.frames(words.data, whole)


def sent_order(config: Config) -> Order:
    """As a capture card or a FIFO gives this configuration's frames."""
    order = _wire(config)[1]().as_sent.order
    assert order
    return order


def wire_to_doppler(config: Config, live: bool = False) -> Case | None:
    """In the batches that a file is read in, or one frame at a time as from a card."""
    if not shows_limbs(geometry := config.geometry):
        return None
    frame_words = math.prod(geometry.frame_shape)
    words, frames = _wire(config, 1 if live else records_in_a_batch(2 * frame_words, geometry.frame_period_s))
    columns = DopplerColumns(frames())
    others: dict = {name: partial(_use_on_each, run, words) for name, run in _peer_chains(config, words[0]).items()}
    others["the bare kernel"] = partial(doppler_plan(geometry), *frames().as_sent)
    return Case(lambda: columns(frames()), {"wire": words}, geometry.frame_period_s, others, frames=len(words))


def _peer_chains(config: Config, frame: np.ndarray) -> dict[str, peers.Chain]:
    """None unless the frame is of the plain kind that they take."""
    geometry = config.geometry
    sizes = (geometry.fft_size, max(64, 1 << (geometry.loops - 1).bit_length()), round(BODY_M / geometry.bin_m))
    is_alike = not geometry.real and config.lanes == 2 and geometry.velocity_resolution_mps < COARSEST_MPS
    is_alike &= frame.size == math.prod(geometry.frame_shape)
    return peers.wire_to_doppler(geometry.frame_shape, *sizes) if is_alike else {}


def wire_to_echo(config: Config) -> Case:
    words, frames = _wire(config)
    stream = echoes(frames() for _ in itertools.count())
    _use_up(itertools.islice(stream, round(STEERING_S / config.geometry.frame_period_s)))
    return Case(lambda: next(stream), {"wire": words}, config.geometry.frame_period_s)


class _Capture:
    """A file of these frames, in the page cache. It goes when the last case that uses it does."""

    def __init__(self, config: Config, frames: list[bytes], count: int) -> None:
        self._options, geometry = SourceOptions(cfg=config), config.geometry
        self._file = tempfile.NamedTemporaryFile(suffix=".bin")  # noqa: SIM115
        if geometry.chip:
            shape = count, geometry.receivers, geometry.loops, geometry.samples
            np.lib.format.write_array_header_1_0(self._file, {"descr": "<i2", "fortran_order": False, "shape": shape})
        self._file.writelines(itertools.islice(itertools.cycle(frames), count))
        self._file.flush()
        self.words = np.broadcast_to(np.frombuffer(frames[0], np.int16), (count, len(frames[0]) // 2))
        self._covers_s = count * geometry.frame_period_s

    def run(self, job: Callable[[Source], Any]) -> None:
        with open_source(self._file.name, self._options) as source:
            job(source)

    def read(self, buffer: np.ndarray, use: Callable[[np.ndarray], Any] = len) -> None:
        with Path(self._file.name).open("rb", buffering=0) as file:
            while file.readinto(buffer.data):
                use(buffer)

    def case(self, job: Callable[[Source], Any], others: dict[str, Callable[[], Any]]) -> Case:
        reading = partial(self.read, aligned(_READ_BYTES, np.uint8))
        return Case(partial(self.run, job), {"wire": self.words}, self._covers_s, others, reading=reading)


def _stored(config: Config, scene: str, seconds: float) -> list[bytes]:
    cubes = [adc for frames in first_seconds(simulate(scene, config).chunks, seconds) for adc in frames.adc]
    if config.geometry.chip:
        return [(adc[..., 0].swapaxes(0, 1) + 2048).tobytes() for adc in cubes]
    return [lvds_words(adc, config) for adc in cubes]


def _to_and_fro(config: Config) -> _Capture:
    walk = _stored(config, "walk", _WALK_S)
    return _Capture(config, walk + walk[::-1], round(_CAPTURE_S / config.geometry.frame_period_s))


def _columns(threads: int, source: Source) -> None:
    _use_up(spectrograms(source, threads))


def capture_to_doppler(config: Config) -> Case | None:
    """On one thread. Its peers read each frame into the same buffer, which stays in the cache."""
    if not shows_limbs(config.geometry):
        return None
    capture = _to_and_fro(config)
    frame = aligned(capture.words.shape[1], np.int16)
    chains = {name: run for name, run in _peer_chains(config, frame).items() if name != "NumPy"}  # it takes seconds
    return capture.case(partial(_columns, 1), {name: partial(capture.read, frame, run) for name, run in chains.items()})


def long_capture(config: Config, threads: int = 2) -> Case | None:
    """To Doppler columns. Its peer is the same on one thread."""
    if not shows_limbs(config.geometry):
        return None
    capture = _to_and_fro(config)
    others: dict = {"one thread": partial(capture.run, partial(_columns, 1))} if threads > 1 else {}
    return capture.case(partial(_columns, threads), others)


def capture_to_echo(config: Config) -> Case:
    return _to_and_fro(config).case(lambda source: _use_up(echoes(source)), {})


def capture_to_label(config: Config) -> Case | None:
    """The whole path, from a fall's wire words to the network's answer."""
    if not shows_limbs(config.geometry):
        return None
    fall = _stored(config, "fall", _CAPTURE_S)
    return replace(_Capture(config, fall, len(fall)).case(activity.recognise, {}), has_stages=True)


def comb_front_end(config: Config) -> Case:
    """At 60 MS/s, between two radios whose clocks differ."""
    comb = Comb()
    rates = comb.tone_numbers * (1 + _COMB_SLIP) + _COMB_SLIP * comb.carrier_hz / comb.spacing_hz
    turning = np.exp(2j * np.pi * np.outer(np.arange(_COMB_PERIODS), rates))
    tones = np.exp(
        2j * np.pi * np.outer(rates, np.arange(comb.period)) / comb.period + 1j * comb.tone_phases_rad[:, None]
    )
    adc = np.random.default_rng(1).integers(-2000, 2000, (1, _COMB_PERIODS, comb.period, 2), np.int16)
    adc += (1000 * turning @ tones).view(float).reshape(adc.shape).astype(np.int16)
    frames = CombFrames(adc, comb, comb.spacing_hz / _COMB_PERIODS)
    stream = comb_echoes(itertools.repeat(frames))
    return Case(lambda: next(stream), {"adc": adc}, frames.duration_s)


def _use_on_each(run: Callable[[np.ndarray], Any], frames: np.ndarray) -> None:
    _use_up(map(run, frames))


def _use_up(stream: Iterable[Any]) -> None:
    deque(stream, maxlen=0)

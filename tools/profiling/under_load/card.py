"""Live capture under load: a stand-in card on loopback, in a process of its own, to Doppler columns."""

import logging
import multiprocessing
import time
from dataclasses import dataclass
from multiprocessing.connection import Connection

import numpy as np

from lifesign.edge.frontend import spectrograms
from lifesign.edge.signals import Frames
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sim.devices.card import Card
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.firmware_cfg import Config

from ..kernels import a_test_frame
from ..machine import memory_mib

_SETTLED_SHARE = 0.1  # of the run, by when every buffer exists


@dataclass(frozen=True)
class CardLoad:
    mbit_per_s: float
    """What the stand-in reached."""
    seconds: float
    frames: int
    lost_frames: int
    share_of_a_core: float
    """For receiving and transforming; the stand-in takes more."""
    settled_memory_mib: float | None
    final_memory_mib: float | None


def _send(pipe: Connection, wire: bytes, frames: int, period_s: float) -> None:
    with Card() as card:
        pipe.send(card.address)
        card.recording.wait()
        started = time.monotonic()
        for number in range(frames + 1):  # one more, since the card holds back a part-filled packet
            time.sleep(max(0.0, started + number * period_s - time.monotonic()))
            card.send(wire)
        pipe.recv()


def measure_card(config: Config, mbit_per_s: float, seconds: float) -> CardLoad:
    """The frames are the configuration's, and come as fast as the rate asks."""
    frame, geometry = a_test_frame(config), config.geometry
    list(spectrograms(Frames(frame[None], geometry, np.ones(1, bool))))  # loads the kernel
    wire = lvds_words(frame, config)
    period_s = 8 * len(wire) / (1e6 * mbit_per_s)
    frames = max(1, round(seconds / period_s))
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    sender = context.Process(target=_send, args=(theirs, wire, frames, period_s), daemon=True)
    sender.start()
    theirs.close()
    options, good, settled_mib = (
        SourceOptions(cfg=config, real=False, seconds=frames * geometry.frame_period_s),
        0,
        None,
    )
    logging.getLogger("lifesign").setLevel(logging.WARNING)  # nobody has to start a radar
    with open_source(ours.recv(), options) as source:
        started_s, used_s = time.monotonic(), time.process_time()
        for columns in spectrograms(source):
            good += int(np.isfinite(columns.power_db[0]).sum())
            settled_mib = settled_mib or (memory_mib() if good >= _SETTLED_SHARE * frames else None)
        taken_s, used_s, final_mib = time.monotonic() - started_s, time.process_time() - used_s, memory_mib()
    ours.send("stop")
    sender.join()
    reached = 8 * len(wire) * frames / taken_s / 1e6
    return CardLoad(reached, taken_s, frames, frames - good, used_s / taken_s, settled_mib, final_mib)


def card_lines(load: CardLoad) -> list[str]:
    lines = [
        f"{load.mbit_per_s:.0f} Mbit/s for {load.seconds:.0f} s: {load.lost_frames} of {load.frames} frames were lost",
        f"receiving and transforming took {load.share_of_a_core:.0%} of a core",
    ]
    if load.settled_memory_mib and load.final_memory_mib:
        lines.append(f"memory: {load.settled_memory_mib:.0f} MiB early on, {load.final_memory_mib:.0f} MiB at the end")
    return lines

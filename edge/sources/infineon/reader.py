"""Empties the chip's FIFO, in a process of its own: one long hold of the interpreter would stop the radar.

Standard input gives the plan as a line of JSON, and its end stops the chip. Each frame goes to standard output.
"""

import contextlib
import enum
import gc
import json
import os
import select
import struct
import sys
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from .chip import ABOVE_THRESHOLD, BAD_READ, LONGEST_BURST_WORDS, OVERFLOW, SLOWER, WORD_BYTES, Chip

HEADER = struct.Struct("=QQ")
"""Before each frame: how many were lost since the last, and the place of the cause in `Loss`."""
_BACKLOG_BYTES = 64 << 20  # nearly a minute of a door preset, which outlasts compiling a kernel
_POLLS_PER_FIFO, _LONGEST_POLL_S = 8, 0.02
_SILENCE_S = 0.25
_MOST_FRUITLESS_STARTS = 10
_PRIORITY = 10  # above every ordinary process, and under the kernel's own threads for SPI


class Loss(enum.Enum):
    OVERFLOW = "the chip's FIFO overflowed; stop other work, or use fewer receivers or samples"
    BAD_READ = f"the chip reported a bad transfer; {SLOWER}"
    SILENCE = "the chip gives no samples; check its power and its 80 MHz clock"
    BACKLOG = "processing fell behind the radar; see `lifesign profile`"


@dataclass(frozen=True)
class Plan:
    descriptor: int
    clock_hz: float
    registers: list[tuple[int, int]]
    frame_bytes: int
    frame_period_s: float
    fifo_s: float


class Outbox:
    """It never waits for the other process."""

    def __init__(self, descriptor: int, most_frames: int) -> None:
        self._descriptor, self._held, self._most = descriptor, deque[memoryview](), most_frames
        self._lost, self._cause = 0, Loss.BACKLOG
        os.set_blocking(descriptor, False)

    def lose(self, frames: int, cause: Loss) -> None:
        self._lost, self._cause = self._lost + frames, cause

    def add(self, frame: bytes) -> None:
        if len(self._held) >= self._most:
            return self.lose(1, Loss.BACKLOG)
        self._held.append(memoryview(HEADER.pack(self._lost, list(Loss).index(self._cause)) + frame))
        self._lost = 0

    def send_some(self) -> None:
        with contextlib.suppress(BlockingIOError):
            if self._held:
                self._held[0] = self._held[0][os.write(self._descriptor, self._held[0]) :]
                if not self._held[0]:
                    self._held.popleft()

    def send_all(self) -> None:
        os.set_blocking(self._descriptor, True)
        while self._held:
            self.send_some()


def _one_run(chip: Chip, plan: Plan, outbox: Outbox) -> Iterator[bytes | Loss]:
    """Frames, and last what ended them. A burst counts only once the next status has shown it sound."""
    words = min(LONGEST_BURST_WORDS, plan.frame_bytes // WORD_BYTES)
    poll_s = min(plan.fifo_s / _POLLS_PER_FIFO, _LONGEST_POLL_S)
    chip.start(dict(plan.registers), words)
    data, waited_s = bytearray(), 0.0
    while waited_s < _SILENCE_S + 2 * plan.frame_period_s:
        status = chip.status()
        if status & (OVERFLOW | BAD_READ):
            yield Loss.BAD_READ if status & BAD_READ else Loss.OVERFLOW
            return
        if len(data) >= plan.frame_bytes:
            yield bytes(data[: plan.frame_bytes])
            del data[: plan.frame_bytes]
        outbox.send_some()
        if status & ABOVE_THRESHOLD:
            data += chip.burst(words)
            waited_s = 0.0
        elif select.select([sys.stdin], [], [], poll_s)[0]:
            raise EOFError
        else:
            waited_s += poll_s
    yield Loss.SILENCE


def _read(chip: Chip, plan: Plan, outbox: Outbox) -> None:
    """The chip cannot say how long a gap was, so this machine's clock does."""
    cause, last_s, fruitless = None, None, 0
    while fruitless < _MOST_FRUITLESS_STARTS:
        fruitless += 1
        for found in _one_run(chip, plan, outbox):
            if isinstance(found, Loss):
                cause = found
                break
            now_s = time.monotonic()
            if cause and last_s:
                outbox.lose(max(1, round((now_s - last_s) / plan.frame_period_s) - 1), cause)
            outbox.add(found)
            cause, last_s, fruitless = None, now_s, 0
    raise OSError(cause and cause.value)


def main() -> None:
    plan = Plan(**json.loads(sys.stdin.readline()))
    chip = Chip(plan.descriptor, plan.clock_hz)
    outbox = Outbox(sys.stdout.fileno(), max(2, _BACKLOG_BYTES // plan.frame_bytes))
    gc.freeze()  # a full collection would take as long as the FIFO lasts
    with contextlib.suppress(OSError):  # it needs root, or LimitRTPRIO in a service
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    try:
        _read(chip, plan, outbox)
    except EOFError:
        pass
    except OSError as error:
        with contextlib.suppress(OSError):
            outbox.send_all()
        sys.exit(f"the SPI bus failed ({error.strerror}); check the radar" if error.errno else str(error))
    finally:
        with contextlib.suppress(OSError):
            chip.stop()


if __name__ == "__main__":
    main()

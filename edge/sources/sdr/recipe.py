"""Sends the comb and receives it in timed bursts, in int16, and writes those to standard output.

It is a program of its own, with its plan as JSON on standard input. It needs only the radio's library, because Debian
installs that for the system's Python alone. It reads every setting back, since drivers change some in silence.
"""

import importlib
import itertools
import json
import os
import signal
import struct
import sys
import time
from array import array
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from types import SimpleNamespace
from typing import Any

MAGIC, VERSION = b"lifesign-bursts ", 1
STAMP, MARK = struct.Struct("<4sq"), b"BRST"  # before each burst: the mark, and its time in nanoseconds
NO_LIBRARY = 3
"""An exit status."""

_SAMPLE_BYTES = 4
_READ_SAMPLES = 1 << 16
_QUEUED_BURSTS = 4  # ordered ahead, so that a busy Pi misses none
_REMEMBERED_BURSTS = 64
_MARGIN, _LEAST_MARGIN_SAMPLES = 0.05, 512  # sent before and after a burst, to cover the radio's delay and ringing
_WAIT_US = 200_000
_LONGEST_SILENCE_S = 2.0
_RATE_TOLERANCE, _CARRIER_TOLERANCE_HZ, _GAIN_TOLERANCE_DB = 1e-5, 1e3, 3.0
_PLUTO_MOST_GAIN_DB = 89  # its transmitter counts down from 0

Bursts = Generator[tuple[int, bytes], None, None]


def check_settings(plan: Any, side: str, rate_hz: float, filter_hz: float, carrier_hz: float, gain_db: float) -> None:
    """Raises OSError if the transmitter or the receiver is not as it was set."""
    if abs(rate_hz / plan.rate_hz - 1) > _RATE_TOLERANCE:
        found, mend = f"runs at {rate_hz / 1e6:g} MS/s, not {plan.rate_hz / 1e6:g}", "give that as --sample-rate"
    elif filter_hz < int(plan.bandwidth_hz):
        found = f"has its filter at {filter_hz / 1e6:g} MHz, and the comb is {plan.bandwidth_hz / 1e6:g} wide"
        mend = "lower --sample-rate"
    elif abs(carrier_hz - plan.carrier_hz) > _CARRIER_TOLERANCE_HZ:
        found, mend = f"is tuned to {carrier_hz / 1e6:g} MHz, not {plan.carrier_hz / 1e6:g}", "change --carrier"
    elif abs(gain_db - plan.gains_db[side]) > _GAIN_TOLERANCE_DB:
        found, mend = f"has a gain of {gain_db:g} dB, not {plan.gains_db[side]:g}", "ask for one that it has"
    else:
        return
    raise OSError(f"the {side} {found}; {mend}")


def check_manual_gain(is_automatic: bool) -> None:
    if is_automatic:
        raise OSError("the receiver keeps its automatic gain, which would look like motion; update its driver")


def soapy_bursts(soapy: Any, plan: Any) -> Bursts:
    """The radio's own clock times the bursts, both ways."""
    tx, rx = soapy.SOAPY_SDR_TX, soapy.SOAPY_SDR_RX
    device = soapy.Device(plan.device)
    _set_up_soapy(device, plan, {"transmitter": tx, "receiver": rx})
    plan.rate_hz = device.getSampleRate(rx, 0)  # its times follow the exact rate, and pieces must meet to the sample
    settings = dict(pair.split("=") for pair in plan.stream_settings.split(",") if pair)
    with ExitStack() as stack:
        sending, receiving = (device.setupStream(way, soapy.SOAPY_SDR_CS16, [0], settings) for way in (tx, rx))
        for stream in (sending, receiving):
            stack.callback(device.closeStream, stream)
            stack.callback(device.deactivateStream, stream)
        device.setHardwareTime(0)
        device.activateStream(sending)
        if plan.always_receives:
            device.activateStream(receiving)
        yield from _ordered_bursts(soapy, device, sending, receiving, plan)


def _set_up_soapy(device: Any, plan: Any, sides: dict[str, int]) -> None:
    device.setGainMode(sides["receiver"], 0, False)
    for side, way in sides.items():
        device.setSampleRate(way, 0, plan.rate_hz)
        device.setFrequency(way, 0, plan.carrier_hz)
        device.setBandwidth(way, 0, plan.filter_hz)
        device.setGain(way, 0, plan.gains_db[side])
    check_manual_gain(device.getGainMode(sides["receiver"], 0))
    getters = (device.getSampleRate, device.getBandwidth, device.getFrequency, device.getGain)
    for side, way in sides.items():  # only now, since the two share a clock
        check_settings(plan, side, *(get(way, 0) for get in getters))


def _ordered_bursts(soapy: Any, device: Any, sending: Any, receiving: Any, plan: Any) -> Bursts:
    """Keeps some bursts on order, and gives those that arrive whole. Raises OSError if none does."""
    margin = max(_LEAST_MARGIN_SAMPLES, round(_MARGIN * plan.burst_samples))
    sent = _repeated(plan.period, plan.burst_samples + 2 * margin)
    timed = soapy.SOAPY_SDR_HAS_TIME | soapy.SOAPY_SDR_END_BURST
    ordered, next_number = deque[int](maxlen=_REMEMBERED_BURSTS), 0
    arrivals, whole_at = _cut(_pieces(device, receiving, plan), plan), time.monotonic()
    while time.monotonic() - whole_at < _LONGEST_SILENCE_S:
        soonest = _samples_in(device.getHardwareTime(), plan) // plan.step_samples + 2  # the very next may be too near
        for number in range(max(next_number, soonest), soonest + _QUEUED_BURSTS):
            start, next_number = number * plan.step_samples, number + 1
            if _send(device, sending, sent, _time_ns(start - margin, plan), soapy):
                ordered.append(number)
                if not plan.always_receives:
                    device.activateStream(receiving, timed, _time_ns(start, plan), plan.burst_samples)
        number, samples = next(arrivals)
        if samples and number in ordered:
            yield _time_ns(number * plan.step_samples, plan), samples
            whole_at = time.monotonic()
    raise OSError("no burst arrives whole; use a USB 3 port, or lower --sample-rate")


def _pieces(device: Any, stream: Any, plan: Any) -> Iterator[tuple[int, memoryview]]:
    """What each read gives, behind the number of its first sample. A read that fails gives nothing."""
    received = array("h", bytes(_SAMPLE_BYTES * _READ_SAMPLES))
    while True:
        result = device.readStream(stream, [received], _READ_SAMPLES, timeoutUs=_WAIT_US)
        yield _samples_in(result.timeNs, plan), memoryview(received).cast("B")[: _SAMPLE_BYTES * max(0, result.ret)]


def _send(device: Any, stream: Any, samples: array, time_ns: int, soapy: Any) -> bool:
    """A driver may take a burst in parts. Only the first carries the time."""
    address, count = samples.buffer_info()[0], len(samples) // 2
    flags = soapy.SOAPY_SDR_HAS_TIME | soapy.SOAPY_SDR_END_BURST
    while count:
        taken = device.writeStream(stream, [address], count, flags, time_ns, timeoutUs=_WAIT_US).ret
        if taken <= 0:
            return False
        address, count, flags = address + _SAMPLE_BYTES * taken, count - taken, soapy.SOAPY_SDR_END_BURST
    return True


def _cut(pieces: Iterator[tuple[int, memoryview]], plan: Any) -> Bursts:
    """Each burst's number and samples. One with a hole in it is empty, and so is what a failed read gives."""
    current, burst = -1, bytearray()
    for first, piece in pieces:
        end = first + len(piece) // _SAMPLE_BYTES
        if not piece:
            yield -1, b""
            continue
        for number in range(first // plan.step_samples, (end - 1) // plan.step_samples + 1):
            if number != current:
                if len(burst) < _SAMPLE_BYTES * plan.burst_samples:
                    yield current, b""
                current, burst = number, bytearray()
            start = number * plan.step_samples
            needed, stop = start + len(burst) // _SAMPLE_BYTES, start + plan.burst_samples
            if first <= needed < stop:
                burst += piece[_SAMPLE_BYTES * (needed - first) : _SAMPLE_BYTES * (stop - first)]
                if stop <= end:
                    yield number, bytes(burst)


def _repeated(period: list[int], samples: int) -> array:
    return array("h", itertools.islice(itertools.cycle(period), 2 * samples))


def _time_ns(samples: int, plan: Any) -> int:
    return round(samples * 1e9 / plan.rate_hz)


def _samples_in(time_ns: int, plan: Any) -> int:
    return round(time_ns * plan.rate_hz / 1e9)


def pluto_bursts(iio: Any, plan: Any) -> Bursts:
    """It loops the waveform by itself, and fills a buffer when asked. It has no clock, so ours times the bursts."""
    context = iio.Context(plan.device)
    _set_up_pluto(context.find_device("ad9361-phy"), plan)
    transmitter, receiver = context.find_device("cf-ad9361-dds-core-lpc"), context.find_device("cf-ad9361-lpc")
    for name in ("voltage0", "voltage1"):
        transmitter.find_channel(name, True).enabled = True
        receiver.find_channel(name, False).enabled = True
    receiver.set_kernel_buffers_count(1)  # more would hold old samples
    sent, received = iio.Buffer(transmitter, plan.burst_samples, True), iio.Buffer(receiver, plan.burst_samples)
    try:
        sent.write(bytearray(_repeated(plan.period, plan.burst_samples)))
        sent.push()
        received.refill()  # this one was filled before the comb began
        step_s, start_s, number = plan.step_samples / plan.rate_hz, time.monotonic(), 0
        while True:
            number = max(number + 1, round((time.monotonic() - start_s) / step_s))
            time.sleep(max(0.0, start_s + number * step_s - time.monotonic()))
            time_ns = round(1e9 * (time.monotonic() - start_s))
            received.refill()
            yield time_ns, bytes(received.read())
    finally:
        del sent  # which ends the loop


def _set_up_pluto(chip: Any, plan: Any) -> None:
    sides = {"transmitter": (True, "altvoltage1", _PLUTO_MOST_GAIN_DB), "receiver": (False, "altvoltage0", 0)}
    gain_mode = chip.find_channel("voltage0", False).attrs["gain_control_mode"]
    gain_mode.value = "manual"
    check_manual_gain(gain_mode.value != "manual")
    for side, (is_output, oscillator, gain_offset_db) in sides.items():
        path, tuner = chip.find_channel("voltage0", is_output).attrs, chip.find_channel(oscillator, True).attrs
        tuner["powerdown"].value = "0"  # SoapySDR leaves it off
        settings = (path["sampling_frequency"], path["rf_bandwidth"], tuner["frequency"], path["hardwaregain"])
        wanted = (plan.rate_hz, plan.filter_hz, plan.carrier_hz, plan.gains_db[side] - gain_offset_db)
        for setting, value in zip(settings, wanted, strict=True):
            setting.value = str(round(value))
        rate_hz, filter_hz, carrier_hz, gain_db = (float(setting.value.split()[0]) for setting in settings)
        check_settings(plan, side, rate_hz, filter_hz, carrier_hz, gain_db + gain_offset_db)


def stream_of(library: Any, plan: Any) -> Generator[bytes, None, None]:
    """The description comes only with the first burst, so that a reader who has it knows that the radio works."""
    heading = MAGIC + json.dumps({"version": VERSION} | plan.description).encode() + b"\n"
    with closing((pluto_bursts if plan.library == "iio" else soapy_bursts)(library, plan)) as bursts:
        for time_ns, samples in bursts:
            yield heading + STAMP.pack(MARK, time_ns) + samples
            heading = b""


def main() -> None:
    """A fault is the last line on standard error."""
    plan = SimpleNamespace(**json.load(sys.stdin))
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # drivers print to standard output, which would spoil the samples
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: sys.exit())  # so that the transmitter is stopped
    try:
        library = importlib.import_module(plan.module)
    except ImportError:
        sys.exit(NO_LIBRARY)
    try:
        with closing(stream_of(library, plan)) as stream:
            for block in stream:
                output.write(block)
                output.flush()
    except Exception as error:  # a driver may raise anything
        is_ours = type(error) is OSError and error.errno is None
        mend = f"check its cable and its power, and run: sudo apt install {plan.packages}"
        print(
            "\n" + (str(error) if is_ours else f"its driver says {str(error)!r}; {mend}"), file=sys.stderr, flush=True
        )
    finally:
        os._exit(1)  # at a normal exit, a driver would print after that line


if __name__ == "__main__":
    main()

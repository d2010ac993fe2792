"""From a name to an open source."""

import contextlib
import io
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl

from ..arrays import MAX_UNPACKED_BYTES, load_arrays
from ..names import choose
from ..signals import Echo, ImuTrack, Signal, first_seconds
from . import npz, sigmf, uart_codec
from .ancortek import is_ancortek, read_ancortek
from .byte_stream import BLOCK_BYTES, file_blocks, look_ahead
from .imu_text import mounted, read_imu
from .options import Source, SourceOptions
from .text import MAX_TABLE_BYTES, decode, is_text

_SNIFF_BYTES = 1 << 16


@contextlib.contextmanager
def open_source(name: str | Path, options: SourceOptions | None = None) -> Iterator[Source]:
    """Open a file, `-` for standard input, or a sim://, dca1000://, uart:// or i2c:// address.

    Bad input raises ValueError and a device fault OSError, each with the cause and the mend. Devices are stopped when
    the block ends.
    """
    options = options or SourceOptions()
    with contextlib.ExitStack() as stack:
        source = _open_address(str(name), options, stack) if "://" in str(name) else _open_file(Path(name), options)
        stack.callback(getattr(source.chunks, "close", lambda: None))
        if mounting := options.mounting:
            source = replace(
                source,
                chunks=(mounted(each, mounting) if isinstance(each, ImuTrack) else each for each in source.chunks),
            )
        if options.seconds is not None:
            duration_s = min(options.seconds, source.duration_s or options.seconds)
            source = replace(source, chunks=first_seconds(source.chunks, options.seconds), duration_s=duration_s)
        yield source


def _open_address(address: str, options: SourceOptions, stack: contextlib.ExitStack) -> Source:
    scheme, _, rest = address.partition("://")
    target, _, query = rest.partition("?")
    settings = dict(parse_qsl(query, keep_blank_values=True))

    def whole_number(name: str, text: str, most: int) -> int:
        with contextlib.suppress(ValueError):
            if 0 <= int(text, 0) <= most:
                return int(text, 0)
        raise ValueError(f"the {name} is {text!r}; give a whole number up to {most}")

    def numbers(**defaults: int) -> list[int]:
        given = {choose(f"setting of {scheme}://", name, defaults): text for name, text in settings.items()}
        return [whole_number(name, given.get(name, str(value)), 10**7) for name, value in defaults.items()]

    choose("kind of source", scheme, ("sim", "dca1000", "uart", "i2c"))
    if not target:
        raise ValueError(f"{address} names nothing; add the scene, host or port")
    if scheme == "sim":
        from ..sim import simulate

        simulation = simulate(target, options.cfg, **settings)
        return Source(simulation.chunks, config=simulation.config)
    if scheme == "dca1000":
        from . import dca1000

        host, _, port = target.rstrip("/").partition(":")
        ports = (port or str(dca1000.COMMAND_PORT), str(*numbers(data_port=dca1000.DATA_PORT)))
        command_port, data_port = (whole_number("port", text, 65535) for text in ports)
        return stack.enter_context(dca1000.open_card(host, command_port, data_port, options))
    if scheme == "uart":
        from .uart import DATA_BAUD, open_uart

        return stack.enter_context(open_uart(target, numbers(baud=DATA_BAUD)[0], options))
    from .i2c import open_imu

    bus, _, chip = target.partition("/")
    return stack.enter_context(open_imu(whole_number("bus", bus, 1023), whole_number("address", chip, 127), *numbers()))


def _open_file(path: Path, options: SourceOptions) -> Source:
    is_pipe = str(path) == "-"
    if sigmf.pair(path)[0].exists() and (path in sigmf.pair(path) or not path.exists()):
        return sigmf.read_sigmf(path, options)
    if not is_pipe and (not path.exists() or path.is_dir()):
        raise FileNotFoundError(
            "this is a folder; name a file in it" if path.is_dir() else "no such file; check the name"
        )
    blocks = iter(lambda: sys.stdin.buffer.read1(BLOCK_BYTES), b"") if is_pipe else file_blocks(path)  # type: ignore[union-attr]
    head, blocks = look_ahead(blocks, _SNIFF_BYTES)
    size_bytes = path.stat().st_size if path.is_file() else None
    if not head:
        raise ValueError("the source is empty; record it again")

    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")) or path.suffix.lower() == ".npz":
        file = path if size_bytes else io.BytesIO(_all_bytes(blocks, size_bytes, MAX_UNPACKED_BYTES))
        signal = npz.to_signal(load_arrays(file))
        return _whole(
            replace(signal, carrier_hz=options.carrier_hz)
            if options.carrier_hz and isinstance(signal, Echo)
            else signal
        )
    if head.startswith((b"RIFF", b"RIFX", b"RF64")):
        from . import wav

        return _whole(wav.read_wav(_all_bytes(blocks, size_bytes, wav.MAX_BYTES), options))
    if uart_codec.MAGIC in head:
        return Source(uart_codec.reports(blocks, options.cfg.geometry if options.cfg else None), config=options.cfg)
    if is_text(head):
        text = decode(_all_bytes(blocks, size_bytes, MAX_TABLE_BYTES))
        return read_ancortek(text) if is_ancortek(text) else _whole(read_imu(text, path, options))
    if options.comb:
        return replace(sigmf.read_comb(blocks, size_bytes, options.comb), live=size_bytes is None)
    options.config("this is no format that lifesign knows by itself. A raw capture")
    from .raw_capture import parts_of, read_raw

    if size_bytes is None:
        return replace(read_raw(blocks, None, options), live=True)
    parts = parts_of(path)
    return read_raw(file_blocks(*parts), sum(part.stat().st_size for part in parts), options)


def _all_bytes(blocks: Iterator[bytes], size_bytes: int | None, limit_bytes: int) -> bytes:
    if (size_bytes or 0) > limit_bytes or len(data := look_ahead(blocks, limit_bytes + 1)[0]) > limit_bytes:
        raise ValueError(f"the file is over the limit of {limit_bytes >> 20} MiB for its kind; cut it into parts")
    return data


def _whole(signal: Signal) -> Source:
    return Source(iter([signal]), signal.duration_s)

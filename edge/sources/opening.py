"""From a name to an open source."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl

from ..names import choose
from ..signals import ImuTrack, first_seconds
from .files.recognising import open_file
from .imu.exports import mounted
from .options import Source, SourceOptions


@contextlib.contextmanager
def open_source(name: str | Path, options: SourceOptions | None = None) -> Iterator[Source]:
    """Open a file, `-` for standard input, or a sim://, dca1000://, uart:// or i2c:// address.

    Bad input raises ValueError and a device fault OSError, each with the cause and the fix. Devices are stopped when
    the block ends.
    """
    options = options or SourceOptions()
    with contextlib.ExitStack() as stack:
        source = _open_address(str(name), options, stack) if "://" in str(name) else open_file(Path(name), options)
        stack.callback(getattr(source.chunks, "close", lambda: None))
        options.warn_of_unused(source.used_options)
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
        used = ("mounting",) if target == "chest" else ("cfg",) * bool(simulation.config)
        return Source(simulation.chunks, config=simulation.config, used_options=used)
    if scheme == "dca1000":
        from .ti import dca1000

        host, _, port = target.rstrip("/").partition(":")
        ports = (port or str(dca1000.COMMAND_PORT), str(*numbers(data_port=dca1000.DATA_PORT)))
        command_port, data_port = (whole_number("port", text, 65535) for text in ports)
        return stack.enter_context(dca1000.open_card(host, command_port, data_port, options))
    if scheme == "uart":
        from .ti.uart import open_uart

        return stack.enter_context(open_uart(target, numbers(baud=0)[0], options))
    from .imu.i2c import open_imu

    bus, _, chip = target.partition("/")
    return stack.enter_context(open_imu(whole_number("bus", bus, 1023), whole_number("address", chip, 127), *numbers()))

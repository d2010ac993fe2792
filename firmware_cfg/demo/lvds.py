"""What the demo sends to a capture card."""

from collections.abc import Iterator

from ..config import Config
from ..findings import Finding

_ADC_ONLY = 1
_MEND = "use lvdsStreamCfg -1 0 1 0"


def streams_raw_data(config: Config) -> bool:
    return any(command.number(2) for command in config.all("lvdsStreamCfg"))


def adds_points(config: Config) -> bool:
    """Whether a second stream, of detected points, follows each frame's chirps."""
    return streams_raw_data(config) and bool(config.last("lvdsStreamCfg").number(3))


def unreadable_chirps(config: Config) -> Iterator[Finding]:
    """Ways of sending chirps that lifesign would misread."""
    if not streams_raw_data(config):
        return
    stream = config.last("lvdsStreamCfg")
    if stream.number(2) not in (0, _ADC_ONLY):
        problem = f"LVDS format {stream.number(2):g} mixes other data with the samples, which lifesign does not read"
        yield Finding("warning", stream.line, problem, _MEND)
    for buffer in config.all("adcbufCfg")[-1:]:
        if buffer.number(-1) != 1:
            problem = f"the chirp threshold is {buffer.number(-1):g}, and streaming raw data chirp by chirp needs 1"
            yield Finding("error", buffer.line, problem, "make the last number of adcbufCfg 1")


def unreadable_live(config: Config) -> Iterator[Finding]:
    """TI's capture tool can sort two streams into two files, but on the wire they are one."""
    yield from unreadable_chirps(config)
    if adds_points(config):
        problem = "the LVDS software stream mixes points with the samples, which lifesign does not read"
        yield Finding("warning", config.last("lvdsStreamCfg").line, problem, _MEND)


def rules(config: Config) -> Iterator[Finding]:
    yield from unreadable_live(config)
    if adds_points(config) and not config.last("lvdsStreamCfg").number(1):
        problem = "the demo refuses the software stream without the header"
        yield Finding("error", config.last("lvdsStreamCfg").line, problem, _MEND)

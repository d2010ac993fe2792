"""A configuration, as the lines that TI's demo firmware takes."""

import difflib
import math
import re
from dataclasses import dataclass
from functools import cached_property

from .antennas import BOARDS, board_named, layout_of, likely_board
from .geometry import Antenna, Geometry, slope_step_hz_per_s

# The commands that shape the data, and the names of their arguments.
ARGUMENTS = {
    "dfeDataOutputMode": "mode",
    "channelCfg": "rx_mask tx_mask cascading",
    "adcCfg": "bits format",
    "profileCfg": (
        "id start_ghz idle_us adc_start_us ramp_us backoff phase slope tx_start_us samples ksps hpf1 hpf2 gain"
    ),
    "chirpCfg": "first last profile start_offset slope_offset idle_offset adc_start_offset tx_mask",
    "frameCfg": "first last loops frames period_ms trigger delay_ms",
}
OTHER_COMMANDS = """sensorStop sensorStart flushCfg adcbufCfg lowPower guiMonitor cfarCfg cfarFovCfg aoaFovCfg
    peakGrouping multiObjBeamForming clutterRemoval calibDcRangeSig extendedMaxVelocity lvdsStreamCfg bpmCfg
    compRangeBiasAndRxChanPhase measureRangeBiasAndRxChanPhase CQRxSatMonitor CQSigImgMonitor analogMonitor calibData
    nearFieldCfg advFrameCfg subFrameCfg configDataPort chirpComnCfg chirpTimingCfg""".split()  # noqa: SIM905
_SPELLING = {word.lower(): word for word in (*ARGUMENTS, *OTHER_COMMANDS)}
_MAX_CHIRP_INDEX = 511
VITAL_SIGNS, PEOPLE_TRACKING = "vital-signs", "people-tracking"
_TELLTALE_COMMANDS = {
    VITAL_SIGNS: {"vitalSignsCfg", "vitalsign"},  # first, because the newer of its two images also tracks
    PEOPLE_TRACKING: {"trackingCfg", "dynamicRACfarCfg"},
}


def unsupported(part: str) -> str:
    return f"this is for {part}, which is unsupported; use an xWR14xx to 68xx"


def firmware_with(words: set[str]) -> str | None:
    return next((name for name, telltales in _TELLTALE_COMMANDS.items() if telltales & words), None)


@dataclass(frozen=True)
class Command:
    line: int
    word: str
    args: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join((self.word, *self.args))

    def number(self, index: int) -> float:
        text = self.args[index] if -len(self.args) <= index < len(self.args) else "nothing"
        try:
            value = float(int(text, 16) if text.lower().startswith("0x") else text)
        except (ValueError, OverflowError):
            value = math.nan
        if not abs(value) < 1e12:
            raise ValueError(f"line {self.line}: {self.word} has {text[:20]!r} where a number belongs; correct it")
        return value

    def __getitem__(self, name: str) -> float:
        names = ARGUMENTS[self.word].split()
        if len(self.args) != len(names):
            raise ValueError(
                f"line {self.line}: {self.word} has {len(self.args)} arguments; give {len(names)}: {' '.join(names)}"
            )
        return self.number(names.index(name))

    def within(self, name: str, least: float, most: float) -> float:
        if not least <= self[name] <= most:
            raise ValueError(f"line {self.line}: {self.word} has {name} {self[name]:g}; use {least:g} to {most:g}")
        return self[name]

    def whole(self, name: str, least: int, most: int) -> int:
        return int(self.within(name, least, most))


@dataclass(frozen=True)
class Config:
    """A chirp configuration. `text` is kept as it came, so comments and unknown commands survive a round trip."""

    text: str

    @cached_property
    def commands(self) -> tuple[Command, ...]:
        found = []
        for number, line in enumerate(self.text.splitlines(), 1):
            words = re.split("[%#]", line)[0].replace(";", " ").split()
            if words and re.fullmatch(r"[A-Za-z]\w*", words[0]):
                args = tuple(re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", word) for word in words[1:])
                if words[0].lower() in _SPELLING or all(re.match(r"[-+.\d]", arg) for arg in args):  # else prose
                    found.append(Command(number, _SPELLING.get(words[0].lower(), words[0]), args))
        return tuple(found)

    @cached_property
    def header(self) -> dict[str, str]:
        """The `% name:value` comments that TI's Visualizer writes, with names in lower case."""
        pairs = re.findall(r"^[^\w\n%]*%([^:\n]+):(.*)$", self.text, re.MULTILINE)
        return {" ".join(name.rpartition("%")[2].lower().split()): value.strip() for name, value in pairs}

    def all(self, word: str) -> list[Command]:
        return [command for command in self.commands if command.word == word]

    def last(self, word: str) -> Command:
        if not any(command.word in ARGUMENTS for command in self.commands):
            raise ValueError(
                "this is no chirp configuration; give a .cfg file, mmWave Studio's, Infineon's, or a preset's name"
            )
        if not self.all(word):
            near = difflib.get_close_matches(word, {command.word for command in self.commands} - set(ARGUMENTS), 1, 0.8)
            raise ValueError(f"there is no {word} line; " + (f"is {near[0]} a misspelling?" if near else "add one"))
        return self.all(word)[-1]

    @cached_property
    def chirps(self) -> dict[int, Command]:
        """The chirps of one loop that are defined, by index."""
        self._refuse_unsupported()
        frame = self.last("frameCfg")
        first = frame.whole("first", 0, _MAX_CHIRP_INDEX)
        wanted = range(first, frame.whole("last", first, _MAX_CHIRP_INDEX) + 1)
        self.last("chirpCfg")
        spans = [(chirp, chirp["first"], chirp["last"]) for chirp in self.all("chirpCfg")]
        found = {index: chirp for index in wanted for chirp, low, high in spans if low <= index <= high}
        if not found:
            raise ValueError(f"line {frame.line}: no chirpCfg defines the chirps that frameCfg names; add one")
        return found

    @cached_property
    def profile(self) -> Command:
        used = {chirp["profile"] for chirp in self.chirps.values()}
        if len(used) > 1:
            raise ValueError("frames that mix several profiles are unsupported; use one profile for all chirps")
        self.last("profileCfg")
        matching = [profile for profile in self.all("profileCfg") if profile["id"] in used]
        if not matching:
            raise ValueError(f"the chirps use profile {used.pop():g}, which no profileCfg defines; add it")
        return matching[-1]

    @cached_property
    def geometry(self) -> Geometry:
        profile, frame, adc = self.profile, self.last("frameCfg"), self.last("adcCfg")
        masks = [chirp["tx_mask"] for chirp in self.chirps.values()]
        turns = next(count for count in range(1, len(masks) + 1) if masks == masks[:count] * (len(masks) // count))
        if len(masks) % 2 == 0 and any(self._numbers("bpmCfg")[-3:-2]):
            turns = math.lcm(turns, 2)  # two chirps of the same transmitters, which differ in one's sign
        start_hz = profile.within("start_ghz", 50, 90) * 1e9
        step = slope_step_hz_per_s(start_hz)
        steps = profile.within("slope", 0.05, 1000) * 1e12 / step
        return Geometry(
            start_hz=start_hz,
            slope_hz_per_s=step * (round(steps) if self.from_studio else math.floor(steps)),
            idle_s=profile.within("idle_us", 0, 1e4) / 1e6,
            adc_start_s=profile.within("adc_start_us", 0, 1e4) / 1e6,
            ramp_s=profile.within("ramp_us", 0.01, 1e4) / 1e6,
            sample_rate_hz=profile.within("ksps", 1, 1e5) * 1e3,
            samples=profile.whole("samples", 2, 16384),
            chirps_per_loop=turns,
            loops=frame.whole("loops", 1, 65535) * len(masks) // turns,
            receivers=len(self.receivers),
            frame_period_s=frame.within("period_ms", 0.01, 1e5) / 1e3,
            bits=12 + 2 * adc.whole("bits", 0, 2),
            real=adc.whole("format", 0, 3) in (0, 3),
            image_band=adc["format"] == 2,
            layout=self._layout([int(mask) for mask in masks[:turns]], start_hz),
            range_bias_m=next(iter(self._numbers("compRangeBiasAndRxChanPhase")), 0.0),
        )

    def on_board(self, name: str) -> "Config":
        """With a comment that names the board, so that a recording keeps it."""
        board = board_named(name, self.geometry.start_hz < 70e9)
        return self if self.header.get("board") == board else Config(f"{self.text.rstrip()}\n% Board:{board}\n")

    def _numbers(self, word: str) -> list[float]:
        """Of a line that the samples do not depend on, so none if it is missing or damaged."""
        try:
            return [line.number(index) for line in self.all(word)[-1:] for index in range(len(line.args))]
        except ValueError:
            return []

    def _layout(self, tx_masks: list[int], start_hz: float) -> tuple[Antenna, ...]:
        parts = self._numbers("compRangeBiasAndRxChanPhase")[1:]
        corrections = [complex(*pair) for pair in zip(parts[::2], parts[1::2], strict=False)]
        board = self.header.get("board", "")
        if board not in BOARDS:
            board = likely_board(start_hz < 70e9, self.header.get("platform", ""), corrections, tx_masks)
        if not all(corrections) or set(corrections) == {1}:  # the line only fills its place
            corrections = []
        rights, ups, signs = map(self._numbers, ("antGeometry0", "antGeometry1", "antPhaseRot"))
        count = len(tx_masks) * len(self.receivers)
        if min(len(rights), len(ups)) < count:
            return tuple(layout_of(BOARDS[board], tx_masks, self.receivers, corrections))
        # These lines state the places and the inversions, and then the calibration holds only the rest.
        rest = layout_of(BOARDS["6843isk"], tx_masks, self.receivers, corrections)
        return tuple(
            Antenna(right, up, None if own.phase_rad is None else own.phase_rad + math.pi * (sign < 0))
            for right, up, sign, own in zip(rights, ups, signs + [1] * count, rest, strict=False)
        )

    @property
    def purpose(self) -> str:
        """A preset says it in its first line."""
        return self.text.partition("\n")[0].lstrip("% ")

    @property
    def from_studio(self) -> bool:
        return self.header.get("converted from") == "mmWave Studio"

    @property
    def other_firmware(self) -> str | None:
        """Which of TI's images this is for, if its commands show that it is not the demo."""
        return firmware_with({command.word for command in self.commands})

    @property
    def frames(self) -> int:
        """0 means no end."""
        return self.last("frameCfg").whole("frames", 0, 2**31)

    @property
    def receivers(self) -> list[int]:
        mask = self.last("channelCfg").whole("rx_mask", 1, 15)
        return [index for index in range(4) if mask >> index & 1]

    @property
    def q_first(self) -> bool:
        return bool(self.all("adcbufCfg")) and self.last("adcbufCfg").number(-3) == 1

    @property
    def lanes(self) -> int:
        """Four LVDS lanes carry the receivers interleaved, and two carry them in turn."""
        if self.all("adcbufCfg"):
            return 4 if self.last("adcbufCfg").number(-2) == 0 else 2
        return 4 if "14" in self.header.get("platform", "") else 2

    def warnings(self) -> list[str]:
        """What the reader worked around, and header comments that the commands contradict."""
        frame, geometry, found = self.last("frameCfg"), self.geometry, []
        if (named := frame["last"] - frame["first"] + 1) > len(self.chirps):
            found.append(f"the frame names {named:g} chirps but {len(self.chirps)} are defined; taking those")
        actual = {
            "range resolution(m)": geometry.range_resolution_m,
            "maximum radial velocity(m/s)": geometry.max_velocity_mps,
            "radial velocity resolution(m/s)": geometry.velocity_resolution_mps,
            "frame duration(msec)": geometry.frame_period_s * 1e3,
        }
        stale = []
        for name, value in actual.items():
            if match := re.fullmatch(r"\d{1,9}(?:[.,](\d{1,9}))?", self.header.get(name, "")):
                rounding = 10 ** -max(len(match[1] or ""), 2)
                if abs(float(match[0].replace(",", ".")) - value) > 0.03 * value + rounding:
                    stale.append(f"{name} is {value:.3g}, not {match[0]}")
        if stale:
            found.append("the header comment is stale: " + "; ".join(stale))
        return found

    def _refuse_unsupported(self) -> None:
        if self.all("chirpComnCfg") or self.all("chirpTimingCfg"):
            raise ValueError(unsupported("an xWRL low-power part"))
        frame = self._numbers("frameCfg")
        if len(frame) == len(ARGUMENTS["frameCfg"].split()) + 1 and frame[4:5] == self._numbers("profileCfg")[9:10]:
            raise ValueError(unsupported("an AWR294x or another part of SDK 4"))
        mode = self.last("dfeDataOutputMode")["mode"] if self.all("dfeDataOutputMode") else 1
        if mode != 1:
            kind = "advanced sub-frames are" if mode == 3 else "continuous mode is"
            raise ValueError(f"{kind} unsupported; use dfeDataOutputMode 1 with a frameCfg")

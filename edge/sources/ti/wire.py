"""How a frame lies on the LVDS lanes. Files and live capture both decode through this."""

import struct
from dataclasses import replace

import numpy as np

from lifesign.firmware_cfg.demo.lvds import unreadable_chirps
from lifesign.kernels import Unpack, WordOrder

from ...signals import Frames, Wire
from ..byte_stream import Buffer
from ..options import SourceOptions
from .fit.readings import CHECK_CFG, misfit, words_wanted
from .fit.turns import Turns

OPTIONS = ("cfg", "lanes", "iq_order", "bits", "real", "reordered", "msb_toggled", "trust_cfg")
_HSI_ID = bytes.fromhex("dc0ada0cdc0ada0c")
# After the id: the length's low and high 12 bits, the header's size, and the sizes of what else the chirp carries.
_HSI_FIELDS = struct.Struct("<8xHH6xH10x4H")
_HSI_UNCOUNTED_BYTES, _HSI_UNIT_BYTES, _HSI_PADDED_TO_BYTES = 16, 2, 256
HEAD_BYTES = 40 << 10
"""So much of a stream holds a chirp's header, if it has them, even when the first packet is lost."""


class Layout:
    """As the configuration says, unless the options or the stream's own headers say otherwise."""

    def __init__(self, options: SourceOptions, what: str = "a raw capture") -> None:
        config = options.config(what)
        for finding in unreadable_chirps(config):
            raise ValueError(f"{finding.problem}; {finding.mend}, and capture again")
        real = config.geometry.real if options.real is None else options.real
        self.geometry = replace(config.geometry, bits=options.bits or config.geometry.bits, real=real)
        self.lanes = options.lanes or config.lanes
        self._options, self._receivers = options, config.receivers
        self._q_first = options.iq_order == "qi" if options.iq_order else config.q_first
        channels = 4 if self.lanes == 4 else len(self._receivers)
        self._sample_bytes = self.geometry.samples * channels * (2 if real else 4)
        self._header_bytes, self._chirp_bytes = 0, self._sample_bytes
        self.size_doubt = ""
        """What a refusal adds, if a file's size does not fit either."""
        self.test_next_frames()
        may_differ = len(config.chirps) > self.geometry.chirps_per_loop  # several chirps of one transmitter
        self._turns = None if options.trust_cfg or may_differ else Turns()
        self._pairs_straddle_chirps = not (real or options.reordered) and self.geometry.samples * channels % 2 == 1
        self._order: WordOrder | None = None

    @property
    def loop_bytes(self) -> int:
        return self._chirp_bytes * self.geometry.chirps_per_loop

    @property
    def frame_bytes(self) -> int:
        return self.loop_bytes * self.geometry.loops

    def learn_headers(self, head: bytes | bytearray) -> None:
        """From the start of the stream: whether TI's HSI header precedes each chirp, and its size."""
        at = head.find(_HSI_ID, 0, HEAD_BYTES)
        if at < 0:
            return
        low, high, header_units, *extra_units = _HSI_FIELDS.unpack(
            head[at : at + _HSI_FIELDS.size].ljust(_HSI_FIELDS.size, b"\0")
        )
        chirp_bytes, header_bytes = _HSI_UNCOUNTED_BYTES + (high << 12 | low & 0xFFF), _HSI_UNIT_BYTES * header_units
        carried_bytes = chirp_bytes - header_bytes
        if any(extra_units) and carried_bytes > self._sample_bytes + _HSI_UNCOUNTED_BYTES:
            raise ValueError("the chirps carry other data besides samples; capture with lvdsStreamCfg -1 0 1 0")
        if not 0 <= carried_bytes - self._sample_bytes < _HSI_PADDED_TO_BYTES:
            raise ValueError(
                f"the chirp headers give {carried_bytes} bytes a chirp, and the configuration {self._sample_bytes}; "
                "check --cfg"
            )
        if at % chirp_bytes:
            raise ValueError("the capture begins inside a chirp; start the card first, and then the radar")
        self._header_bytes, self._chirp_bytes = header_bytes, chirp_bytes

    def warm_up(self) -> None:
        """Load the kernels now, so that a live source does not stall on its first frame."""
        Unpack(16, [0], lanes=self.lanes)(np.zeros(128, np.int16))

    def frames(self, wire: Buffer, whole: np.ndarray) -> Frames:
        """The frames keep `wire`, and copy nothing."""
        geometry = self.geometry
        chirps = np.frombuffer(wire, np.int16).reshape(len(whole), -1, self._chirp_bytes // 2)
        if self._header_bytes:
            whole = whole & _are_marked(chirps)
        elif self._pairs_straddle_chirps:
            chirps = chirps.reshape(-1, 2, 2).transpose(0, 2, 1).reshape(chirps.shape)
        self._order = self._order or self._order_of(chirps)
        if self._untested is not None:
            self._test(self._untested, chirps, whole, replace(self._order, header_words=0, padding_words=0))
        loops = chirps.reshape(len(whole), geometry.loops, -1)
        if self._turns and not self._turns.is_done and (turns := self._turns.add(loops, whole)):
            self._refuse(f"the words repeat every {turns} loops, as from more antennas or longer chirps; {CHECK_CFG}")
        return Frames.from_wire(Wire(loops, self._order), geometry, whole)

    def _refuse(self, fault: str) -> None:
        raise ValueError(f"{fault}{self.size_doubt}, or overrule this with --trust-cfg")

    def test_next_frames(self) -> None:
        self._untested = None if self._options.trust_cfg else np.zeros(0, np.int16)

    def _test(self, earlier: np.ndarray, chirps: np.ndarray, whole: np.ndarray, order: WordOrder) -> None:
        """Once, as soon as there are enough whole frames."""
        fewest, most = words_wanted(order)
        frames = np.flatnonzero(whole)[: -(-most // (order.loop_words * self.geometry.loops))]
        rows = (self._samples_of(chirps[frame, : -(-2 * most // self._sample_bytes)]).ravel() for frame in frames)
        self._untested = words = np.concatenate([earlier, *rows])
        if len(words) >= fewest:
            self._untested = None
            if fault := misfit(words[:most], order):
                self._refuse(fault)

    def _samples_of(self, chirps: np.ndarray) -> np.ndarray:
        return chirps[..., self._header_bytes // 2 :][..., : self._sample_bytes // 2]

    def _order_of(self, chirps: np.ndarray) -> WordOrder:
        geometry, options, receivers = self.geometry, self._options, self._receivers
        if self.lanes == 4 and len(receivers) < 4:
            # Idle lanes hold zeros, and need not be those of the idle receivers.
            lanes = self._samples_of(chirps).reshape(-1, 4, 2 if options.reordered and not geometry.real else 1)
            busy = np.flatnonzero((lanes != lanes[0]).any(axis=(0, 2))).tolist()
            receivers = busy if len(busy) == len(receivers) else receivers
        return WordOrder(
            geometry.samples,
            receivers,
            transmitters=geometry.chirps_per_loop,
            lanes=self.lanes,
            bits=geometry.bits,
            real=geometry.real,
            q_first=self._q_first,
            reordered=options.reordered or (self._pairs_straddle_chirps and not self._header_bytes),
            toggled=options.msb_toggled,
            header_words=self._header_bytes // 2,
            padding_words=(self._chirp_bytes - self._header_bytes - self._sample_bytes) // 2,
        )


def _are_marked(chirps: np.ndarray) -> np.ndarray:
    """For each frame, whether all its chirps begin with a header."""
    ids = chirps[..., : len(_HSI_ID) // 2]
    is_marked = (ids == np.frombuffer(_HSI_ID, np.int16)).all(-1)
    if (~is_marked & ids.all(-1)).any():  # a lost packet would have left zeros
        raise ValueError("other data lies between the chirps; capture with lvdsStreamCfg -1 0 1 0")
    return np.asarray(is_marked.all(1))

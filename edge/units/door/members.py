"""The recogniser for a gallery, fitted again in the background whenever the file changes."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from lifesign.firmware_cfg.bgt60.registers import NAME

from ...identity import Gallery, Recogniser, Sample, promise, radar_of
from ...models import load_model
from ..home.settings import UnitFile, config_of

log = logging.getLogger("lifesign")

PATIENCE_S = 0.5
"""A decision waits so long for a new fit, which is enough for a household. After that the old one serves."""
_CHECK_EVERY_S = 2.0


def foreign_radar(unit: UnitFile, recogniser: Recogniser) -> str | None:
    """Why the gallery is of no use, as far as the unit file shows it."""
    samples = []
    for trait, radar in (("gait", unit.gait_radar or unit.radar), ("heart", unit.radar)):
        config = config_of(radar, unit.folder)
        kind = radar_of(config.geometry) if config else NAME if radar.source.startswith("spi://") else None
        samples += [Sample(trait, np.zeros(0), radar=kind)] if kind else []
    return recogniser.foreign_radar(samples)


class Members:
    def __init__(self, unit: UnitFile) -> None:
        self._strangers, self._models = unit.strangers, [load_model(unit.folder / path) for path in unit.models]
        self.gallery = Gallery(unit.gallery)
        self._recogniser, self._revision = Recogniser([]), (-1, -1)
        self._fitting, self._began, self._lock = threading.Thread(), -math.inf, threading.Lock()
        self.fault: str | None = None
        self.outlook: list[str] = []

    def refresh(self, every_s: float = _CHECK_EVERY_S) -> None:
        with self._lock:
            if not self._fitting.is_alive() and time.monotonic() - self._began >= every_s:
                self._fitting, self._began = threading.Thread(target=self._fit, daemon=True), time.monotonic()
                self._fitting.start()

    def wait(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Until the gallery as it is now has been fitted."""
        for _ in range(2):  # a fit that is under way may have read it before
            self.refresh(0)
            fitting = self._fitting
            while fitting.is_alive():
                meanwhile()
                fitting.join(PATIENCE_S)

    def recogniser(self) -> Recogniser:
        """Raises ValueError while the gallery cannot be read."""
        self.refresh(0)
        self._fitting.join(max(0.0, self._began + PATIENCE_S - time.monotonic()))
        if self.fault:
            raise ValueError(self.fault)
        return self._recogniser

    def still_has(self, recogniser: Recogniser, name: str) -> bool:
        """An old fit must not admit someone who was removed, or whose name is now another's."""
        stored = [sample.signatures for _, _, sample in self.gallery.entries(recogniser.stored_name(name))]
        fitted = (sample.signatures for sample in recogniser.samples_of(name))
        return all(any(np.array_equal(each, other) for other in stored) for each in fitted)

    def learn(self, name: str, samples: Sequence[Sample], is_admitted: bool, is_backed: bool) -> None:
        """A gallery that cannot be written costs only the lesson."""
        try:
            clear = self._recogniser.worth_learning(name, samples, is_backed) if is_admitted else []
            self.gallery.learn(name, clear, is_admitted)
        except (OSError, ValueError) as error:
            log.warning("this visit was not learnt: %s", error)

    def _fit(self) -> None:
        try:
            if (revision := self.gallery.revision()) != self._revision:
                entries, background = self.gallery.entries(), self.gallery.background()
                recogniser = Recogniser(entries, self._strangers, self._models, background, self.gallery.learnt())
                recogniser.prepare("gait", "heart")
                self._recogniser, self._revision, self.outlook = recogniser, revision, promise(recogniser)
            self.fault = None
        except (OSError, ValueError) as error:
            self.fault = str(error)

"""Which text goes to the pilot next. A STATUSTEXT has no acknowledgement, so what may have been lost is sent again."""

import math
import threading
from dataclasses import dataclass

ALERT, WARNING, NOTICE = 1, 4, 5
LONGEST_TEXT = 50
RADIO_GAP_S = 2.5
"""A ground station beats once a second, so a longer silence means that the radio was down."""
REMINDER_S = 15.0
"""Between reminders of alerts, while no ground station is heard."""
_SLOWER_WHEN_HEARD = 4  # not never: the heartbeat may be that of a router on board
_ALERT_COPIES, _COPY_GAP_S = 3, 0.8  # apart, so that one fade does not take them all
_TEXT_GAP_S = 0.2  # leaves a slow radio room for the telemetry
_MOST_TEXTS = 200


@dataclass
class _Text:
    severity: int
    words: bytes
    copies_left: int
    is_reminded: bool
    sent_at: float = -math.inf


class Outbox:
    """Holds the latest text on each topic. Times are in seconds on any one clock."""

    def __init__(self) -> None:
        self._texts: dict[str, _Text] = {}
        self._lock = threading.Lock()
        self._ground_at = self._sent_at = self._alerted_at = -math.inf

    def post(self, topic: str, text: str, severity: int, refines: str = "") -> None:
        """The text on the topic `refines` is still delivered, but only this one is repeated."""
        words = text.encode("ascii", "replace")[:LONGEST_TEXT]
        with self._lock:
            if refines in self._texts:
                self._texts[refines].is_reminded = False
            self._texts.pop(topic, None)
            self._texts[topic] = _Text(severity, words, _copies(severity), severity == ALERT)
            if len(self._texts) > _MOST_TEXTS:
                del self._texts[min(self._texts, key=lambda each: self._texts[each].is_reminded)]

    def withdraw(self, topic: str) -> None:
        with self._lock:
            self._texts.pop(topic, None)

    def hear_ground(self, now: float) -> None:
        """A ground station's heartbeat. After a gap, all that was sent into the gap is due again."""
        if now - self._ground_at > RADIO_GAP_S:
            self.send_again(since=self._ground_at)
        self._ground_at = now

    def send_again(self, since: float) -> None:
        with self._lock:
            for text in self._texts.values():
                if text.sent_at >= since:
                    text.copies_left = _copies(text.severity)

    def is_ground_heard(self, now: float) -> bool:
        return now - self._ground_at <= RADIO_GAP_S

    def take(self, now: float) -> tuple[int, bytes] | None:
        """The severity and words to send now, if any."""
        with self._lock:
            text = self._due(now) if now - self._sent_at >= _TEXT_GAP_S else None
            if text is None:
                return None
            text.copies_left = max(0, text.copies_left - 1)
            text.sent_at = self._sent_at = now
            if text.severity == ALERT:
                self._alerted_at = now
            return text.severity, text.words

    def is_delivered(self, severity: int = NOTICE) -> bool:
        """As far as can be known, for the texts that are at least so severe."""
        with self._lock:
            texts = [text for text in self._texts.values() if text.severity <= severity]
            confirmed_at = self._ground_at if math.isfinite(self._ground_at) else math.inf
            return all(not text.copies_left and text.sent_at < confirmed_at for text in texts)

    def _due(self, now: float) -> _Text | None:
        texts = self._texts.values()
        if waiting := [text for text in texts if text.copies_left and now - text.sent_at >= _COPY_GAP_S]:
            return min(waiting, key=lambda text: (text.severity != ALERT, -text.copies_left))
        if now - self._alerted_at < REMINDER_S * (_SLOWER_WHEN_HEARD if self.is_ground_heard(now) else 1):
            return None
        return min((text for text in texts if text.is_reminded), key=lambda text: text.sent_at, default=None)


def _copies(severity: int) -> int:
    return _ALERT_COPIES if severity == ALERT else 1

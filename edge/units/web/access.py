"""Who may see a page: where it listens, which names it answers to, and its password."""

import contextlib
import hashlib
import hmac
import ipaddress
import os
import secrets
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from ...sources.files.text import read_text

PASSWORD_VARIABLE = "LIFESIGN_PAGE_PASSWORD"
SHORTEST_PASSWORD = 8
GUESS_WINDOW_S = 60.0
_GUESSES_FROM_ONE, _GUESSES_FROM_ALL = 5, 20  # in that time; the second stops someone with many addresses
_SESSION_S, _MOST_SESSIONS = 12 * 3600, 32  # a shift, and a team


@dataclass(frozen=True)
class PageSettings:
    host: str = "127.0.0.1"
    port: int = field(default=8421, metadata={"span": (0, 65535)})
    password: str | None = None
    password_file: Path | None = None
    certificate: Path | None = None
    key: Path | None = None
    """If it is not in the certificate's file."""
    names: tuple = ()
    """Under which browsers reach it, besides its address and the machine's own name."""


def password_of(settings: PageSettings) -> str | None:
    if settings.password_file:
        password: str | None = read_text(settings.password_file).strip()
    else:
        password = os.environ.get(PASSWORD_VARIABLE) if settings.password is None else settings.password
    if password is not None and len(password) < SHORTEST_PASSWORD:
        raise ValueError(f"the page's password is too short; choose one of {SHORTEST_PASSWORD} characters or more")
    return password


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def tls_of(settings: PageSettings) -> ssl.SSLContext | None:
    if not settings.certificate:
        if settings.key:
            raise ValueError("the page has a key but no certificate; give both")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.certificate, settings.key, password="")  # never stop to ask for one
    except OSError as error:
        cause = "it is not PEM, or the key does not fit" if isinstance(error, ssl.SSLError) else error.strerror
        mend = "give the certificate and its unencrypted key"
        raise ValueError(f"cannot use the certificate {settings.certificate} ({cause}); {mend}") from error
    return context


def is_our_name(host_header: str, own_address: str, settings: PageSettings) -> bool:
    """Another site can point its own name at this address, and would then pass for the page itself."""
    try:
        name = (urlsplit(f"//{host_header}").hostname or "").rstrip(".")
    except ValueError:
        return False
    machine = socket.gethostname()
    ours = (own_address, settings.host, machine, f"{machine.partition('.')[0]}.local", *settings.names)
    return "@" not in host_header and (is_loopback(name) or name in (each.lower() for each in ours))


class Login:
    """One browser that knows the password, or one command."""

    def __init__(self, is_known: Callable[[], bool] = lambda: True) -> None:
        self._is_known, self._heard_at = is_known, time.monotonic()
        self.began = self._heard_at
        self.leaf = 0
        """How far back it has turned in a list."""

    def note_sign(self) -> None:
        self._heard_at = time.monotonic()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    @property
    def is_over(self) -> bool:
        return not self._is_known()


class Logins:
    """Sessions for those who know the password, and a limit on guessing it. A new password ends them all."""

    def __init__(self, password: Callable[[], str | None]) -> None:
        self._password = password
        self._digest = self._current_digest()
        self._sessions: dict[bytes, Login] = {}
        self._wrong: deque[tuple[float, str]] = deque(maxlen=_GUESSES_FROM_ALL)

    def must_wait(self, address: str) -> bool:
        recent = [who for when, who in self._wrong if time.monotonic() - when < GUESS_WINDOW_S]
        return len(recent) >= _GUESSES_FROM_ALL or recent.count(address) >= _GUESSES_FROM_ONE

    def log_in(self, password: str, address: str) -> str | None:
        """A new session's token, if the password is right."""
        if not self._has_password():
            raise ValueError("The page's password cannot be read, or is too short. Correct it on the unit.")
        if not hmac.compare_digest(_digest(password), self._digest):
            self._wrong.append((time.monotonic(), address))
            return None
        token = secrets.token_urlsafe()
        self._sessions[_digest(token)] = Login(lambda: self.find(token) is not None)
        if len(self._sessions) > _MOST_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        return token

    def log_out(self, token: str) -> None:
        self._sessions.pop(_digest(token), None)

    def find(self, token: str) -> Login | None:
        login = self._sessions.get(_digest(token)) if self._has_password() else None
        return login if login and time.monotonic() - login.began < _SESSION_S else None

    def _current_digest(self) -> bytes:
        with contextlib.suppress(OSError, ValueError):
            if password := self._password():
                return _digest(password)
        return b""

    def _has_password(self) -> bool:
        if (digest := self._current_digest()) != self._digest:
            self._digest, self._sessions = digest, {}
        return bool(digest)


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="surrogatepass")).digest()

"""The server, in a thread of its own. Browsers ask it for news, so one that stalls or vanishes holds nothing up."""

import asyncio
import contextlib
import errno
import logging
import secrets
import socket
import ssl
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from aiohttp import web

from .access import (
    GUESS_WINDOW_S,
    PASSWORD_VARIABLE,
    Login,
    Logins,
    PageSettings,
    is_loopback,
    is_our_name,
    password_of,
    tls_of,
)
from .view import Shown, View, live_document, news

log = logging.getLogger("lifesign")
_library_log = logging.getLogger("lifesign-page")  # a browser's broken request is no news to the user
_library_log.propagate = False
_library_log.addHandler(logging.NullHandler())

_MOST_CONNECTIONS = 64
_PATIENCE_S, _LAST_REPLY_S = 5.0, 0.1
_LARGEST_FORM_BYTES = 1 << 14
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_MENDS = {
    errno.EADDRINUSE: "stop the other program, or choose another port",
    errno.EACCES: "choose a port above 1023",
}


@contextlib.contextmanager
def serving(view: Shown, settings: PageSettings, read_again: Callable[[], PageSettings] | None = None) -> Iterator[str]:
    """Gives the address to open. `read_again` is for settings from a file, in which the password may change."""
    password, tls = password_of(settings), tls_of(settings)
    if password is None and not is_loopback(settings.host):
        mend = f"give --password-file, or set {PASSWORD_VARIABLE}"
        raise ValueError(f"other machines can reach a page on {settings.host}, so it needs a password; {mend}")
    with _listener(settings) as listener, ThreadPoolExecutor(1) as worker:
        logins = Logins(lambda: password_of(read_again() if read_again else settings)) if password else None
        site = _Site(view, settings, logins, worker, listener.getsockname()[1])
        stopping = Future[None]()
        thread = threading.Thread(target=lambda: asyncio.run(_serve(site, listener, tls, stopping)), daemon=True)
        thread.start()
        try:
            if not tls and not is_loopback(settings.host):
                log.warning("the page's password travels unencrypted; give a certificate, or use a network of your own")
            yield f"{'https' if tls else 'http'}://{_shown_host(settings.host)}:{site.port}/"
        finally:
            stopping.set_result(None)
            thread.join()


async def _serve(site: "_Site", listener: socket.socket, tls: ssl.SSLContext | None, stopping: Future) -> None:
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(lambda *_: None)  # failed handshakes, mostly
    runner = web.AppRunner(site.application(), access_log=None, logger=_library_log, shutdown_timeout=_LAST_REPLY_S)
    await runner.setup()
    handshake = {"ssl_handshake_timeout": _PATIENCE_S} if tls else dict[str, Any]()
    server = await loop.create_server(lambda: _admitted(runner.server), sock=listener, ssl=tls, **handshake)
    await asyncio.wrap_future(stopping)
    server.close()
    await runner.cleanup()


def _listener(settings: PageSettings) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        return socket.create_server((settings.host, settings.port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        mend = _MENDS.get(getattr(error, "errno", 0), "give an address of this machine, or 0.0.0.0 for all")
        cause = "it is in use" if getattr(error, "errno", 0) == errno.EADDRINUSE else "it is not allowed here"
        raise OSError(f"cannot serve the page on {settings.host}:{settings.port} ({cause}); {mend}") from error


def _shown_host(host: str) -> str:
    if host in ("0.0.0.0", "::"):
        return f"{socket.gethostname().partition('.')[0]}.local"
    return f"[{host}]" if ":" in host else host


def _admitted(server: Any) -> Any:
    """The handler of a new connection. The oldest make room, since a phone that has gone never says so."""
    for connection in server.connections[: -_MOST_CONNECTIONS + 1]:
        _drop(connection)
    return server()


def _drop(connection: Any) -> None:
    if connection.transport:
        connection.transport.abort()


def _reply(message: str, status: int = 200) -> web.Response:
    return web.json_response({"message": message}, status=status)


class _Site:
    def __init__(
        self, view: Shown, settings: PageSettings, logins: Logins | None, worker: ThreadPoolExecutor, port: int
    ) -> None:
        self._view, self._settings, self._logins, self._worker, self.port = view, settings, logins, worker, port
        self._anyone = Login()
        self._document, self._run = live_document(self._view_for(self._anyone)), secrets.token_hex(8)
        self._cookie = f"lifesign-{port}"  # browsers share cookies between the ports of a host

    def _view_for(self, login: Login | None) -> View:
        if not login:
            raise ValueError("Log in first.")
        login.note_sign()
        return self._view if isinstance(self._view, View) else self._view(login)

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard], client_max_size=_LARGEST_FORM_BYTES)
        application.router.add_get("/", self._page)
        application.router.add_get("/state", self._state)
        application.router.add_post("/login", self._log_in)
        application.router.add_post("/logout", self._log_out)
        application.router.add_post("/do/{action}", self._act)
        return application

    @web.middleware
    async def _guard(self, request: web.Request, handler: Callable[[web.Request], Awaitable[Any]]) -> Any:
        try:
            refusal = self._refusal(request)
            response = await handler(request) if refusal is None else refusal
        except (OSError, ValueError) as error:
            response = _reply(str(error), 400)
        response.headers.update(_HEADERS)
        try:
            await response.prepare(request)
            await asyncio.wait_for(response.write_eof(), _PATIENCE_S)
        except asyncio.TimeoutError:
            _drop(request.protocol)
        return response

    def _refusal(self, request: web.Request) -> web.Response | None:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        own_address = request.transport.get_extra_info("sockname")[0] if request.transport else ""
        if not is_our_name(host, own_address, self._settings):
            return _reply("This page does not answer to that name. Use its address, or add the name to it.", 403)
        is_foreign = origin not in (None, f"{request.scheme}://{host}")
        is_foreign |= request.path != "/" and request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if is_foreign:
            return _reply("Other sites may not use this page.", 403)
        return None if request.path in ("/", "/login") or self._login_of(request) else _reply("Log in first.", 401)

    def _login_of(self, request: web.Request) -> Login | None:
        return self._logins.find(request.cookies.get(self._cookie, "")) if self._logins else self._anyone

    async def _page(self, request: web.Request) -> web.Response:
        return web.Response(text=self._document, content_type="text/html")

    async def _state(self, request: web.Request) -> web.Response:
        view = self._view_for(self._login_of(request))
        state = await asyncio.wrap_future(self._worker.submit(news, view, dict(request.query)))
        return web.json_response(state | {"run": self._run, "has_password": bool(self._logins)})

    async def _log_in(self, request: web.Request) -> web.Response:
        password, address = (await _fields(request)).get("password", ""), request.remote or ""
        if not self._logins:
            return _reply("")
        if self._logins.must_wait(address):
            return _reply(f"Too many wrong passwords. Wait {GUESS_WINDOW_S:g} s, and try again.", 429)
        if not (token := self._logins.log_in(password, address)):
            return _reply("That is not the password.", 401)
        response = _reply("")
        response.set_cookie(self._cookie, token, httponly=True, samesite="Strict", secure=request.secure or None)
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        if self._logins:
            self._logins.log_out(request.cookies.get(self._cookie, ""))
        return _reply("")

    async def _act(self, request: web.Request) -> web.Response:
        if not (action := self._view_for(self._login_of(request)).actions.get(request.match_info["action"])):
            return _reply("This page cannot do that.", 404)
        return _reply(await asyncio.wrap_future(self._worker.submit(action, await _fields(request))))


async def _fields(request: web.Request) -> dict[str, str]:
    """As JSON, which no other site's form can send."""
    fields = None
    if request.content_type == "application/json":
        with contextlib.suppress(ValueError, LookupError, RecursionError, asyncio.TimeoutError):
            fields = await asyncio.wait_for(request.json(), _PATIENCE_S)
    if not isinstance(fields, dict) or not all(isinstance(value, str) for value in fields.values()):
        raise ValueError("Send a JSON object of texts.")
    return fields

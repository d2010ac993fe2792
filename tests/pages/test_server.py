import base64
import contextlib
import http.client
import json
import shutil
import socket
import ssl
import subprocess
from urllib.parse import urlsplit

import numpy as np
import pytest

from lifesign.edge.units.web import access, server
from lifesign.edge.units.web.access import PageSettings
from lifesign.edge.units.web.charts import Strip
from lifesign.edge.units.web.html import tag
from lifesign.edge.units.web.view import View

from support import wait_until

PASSWORD = "open sesame"


@pytest.fixture
def site():
    """Starts a page, and gives a function that asks it something."""

    def start(text="a secret", **settings):
        done = []
        actions = {"note": lambda fields: done.append(fields) or "noted"}
        view = View("Test", tag("div", id="a"), (), lambda: {"a": tag("p", text)}, lambda: None, actions)
        address = urlsplit(stack.enter_context(server.serving(view, PageSettings(port=0, **settings))))

        def ask(path, body=None, trusted=None, **headers):
            tls = {"context": ssl.create_default_context(cafile=trusted)} if trusted else {}
            link = (http.client.HTTPSConnection if trusted else http.client.HTTPConnection)(address.netloc, **tls)
            headers = {"Content-Type": "application/json"} | {key.replace("_", "-"): headers[key] for key in headers}
            with contextlib.closing(link):
                link.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
                reply = link.getresponse()
                reply.text = reply.read().decode()
                return reply

        ask.done, ask.port = done, address.port
        return ask

    with contextlib.ExitStack() as stack:
        yield start


def test_nothing_is_shown_or_done_without_the_password(site):
    ask = site(password=PASSWORD)
    assert "a secret" not in ask("/").text
    assert [ask("/state").status, ask("/do/note", {"a": "b"}).status] == [401, 401]
    assert ask("/state", Cookie=f"lifesign-{ask.port}=guess").status == 401
    cookie = ask("/login", {"password": PASSWORD}).getheader("Set-Cookie")
    assert all(word in cookie for word in ("HttpOnly", "SameSite=Strict"))
    session = {"Cookie": cookie.partition(";")[0]}
    assert "a secret" in ask("/state", **session).text
    assert (ask("/do/note", {"a": "b"}, **session).status, ask.done) == (200, [{"a": "b"}])
    ask("/logout", {"a": ""}, **session)
    assert ask("/state", **session).status == 401


def test_guesses_are_limited(site, monkeypatch):
    ask = site(password=PASSWORD)
    assert [ask("/login", {"password": "wrong"}).status for _ in range(7)] == [401] * 5 + [429] * 2
    assert ask("/login", {"password": PASSWORD}).status == 429
    monkeypatch.setattr(access, "GUESS_WINDOW_S", 0)
    assert ask("/login", {"password": PASSWORD}).status == 200


def test_guesses_from_many_addresses_are_limited_too():
    logins = access.Logins(lambda: PASSWORD)
    for number in range(20):
        assert not logins.must_wait(f"address {number}")
        logins.log_in("wrong", f"address {number}")
    assert logins.must_wait("yet another")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "other.example@127.0.0.1"},
        {"Host": "["},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
    ],
)
def test_other_sites_are_refused(site, headers):
    ask = site()
    assert {ask("/state", **headers).status, ask("/do/note", {"a": "b"}, **headers).status} <= {400, 403}
    assert not ask.done


def test_its_own_names_and_origin_are_accepted_and_odd_forms_are_not(site):
    ask = site(names=("Door.example",))
    for name in (f"localhost:{ask.port}", "door.example", socket.gethostname(), "[::1]:80"):
        assert ask("/do/note", {"a": "b"}, Host=name, Origin=f"http://{name}").status == 200
    assert ask("/do/note", {"a": "b"}, Content_Type="text/plain").status == 400
    assert [ask("/do/note", body).status for body in ([1], {"a": 1}, {"a": "x" * 20000})] == [400, 400, 413]
    assert [ask("/do/open", {"a": "b"}).status, ask("/do/note").status] == [404, 405]


def test_only_news_is_sent(site):
    ask = site("<b>")
    (part,) = json.loads(ask("/state").text)["parts"].values()
    assert part["html"] == "<p>&lt;b&gt;</p>"
    assert json.loads(ask(f"/state?a={part['mark']}").text)["parts"] == {}


def test_stuck_browsers_are_dropped_and_hold_nobody_up(site, monkeypatch):
    monkeypatch.setattr(server, "_PATIENCE_S", 0.3)
    ask = site("x" * 1_000_000)

    def is_dropped(link):
        return link.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] != 1  # 1 is an open connection

    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(socket.create_connection(("127.0.0.1", ask.port))) for _ in range(100)]
        assert ask("/state").status == 200
        deaf = stack.enter_context(socket.create_connection(("127.0.0.1", ask.port)))
        deaf.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n" * 30)
        assert ask("/state").status == 200
        wait_until(lambda: sum(map(is_dropped, silent)) >= 36)
        with pytest.raises(ConnectionError):
            wait_until(lambda: not deaf.send(b"\r\n"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_tls_with_the_users_certificate(site, tmp_path):
    files = {"certificate": tmp_path / "page.pem", "key": tmp_path / "page.key"}
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=unit -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-out", files["certificate"], "-keyout", files["key"]], check=True)
    ask = site(password=PASSWORD, **files)
    assert "Secure" in ask("/login", {"password": PASSWORD}, trusted=files["certificate"]).getheader("Set-Cookie")
    with pytest.raises(ValueError, match="key does not fit"):
        site(certificate=files["certificate"])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--page", "0.0.0.0:0"], "needs a password"),
        (["--page", "[::]:0"], "needs a password"),
        (["--page", "0", "--password-file", "short"], "too short"),
        (["--page", "0", "--password-file", "missing"], "missing"),
        (["--page", "0", "--certificate", "short"], "not PEM"),
        (["--page", "99999"], "no address"),
        (["--page", "BUSY"], "in use"),
    ],
)
def test_an_unsafe_or_impossible_page_gets_one_line(cli, tmp_path, arguments, said):
    (tmp_path / "short").write_text("abc\n")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        arguments = [word.replace("BUSY", str(busy.getsockname()[1])) for word in arguments]
        (line,) = cli("watch", "sim://chest", "--seconds", 1, *arguments, status=2).err.splitlines()
    assert said in line


def test_a_strip_is_bounded_and_draws_an_uneven_axis_truly():
    range_m = np.r_[np.arange(0, 3, 0.1), 10, 20]
    strip = Strip(range_m, "m", 0.1, 1)
    for _ in range(25):
        strip.add(-100.0 * (np.abs(range_m - 2.5) > 0.01))
    assert [len(strip.after(seen)["columns"]) for seen in (-1, 0, 22, 25, 99)] == [10, 10, 3, 0, 10]
    rows = np.frombuffer(base64.b64decode(strip.after(24)["columns"][0][1]), np.uint8)
    assert 20 * (rows.argmin() + 0.5) / len(rows) == pytest.approx(2.5, abs=0.15)

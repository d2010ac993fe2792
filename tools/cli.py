"""The `lifesign` executable."""

import contextlib
import logging
import os
import signal
import stat
import sys
import threading
from typing import Any

import click

from lifesign.edge.store.claims import one_command

from .commands import (
    activity,
    cfg,
    comb,
    compile,
    demo,
    detect,
    doctor,
    door,
    enroll,
    firmware,
    gait,
    golden,
    heart,
    identity,
    info,
    learning,
    profile,
    record,
    search,
    stand_in,
    survey,
    track,
    watch,
)
from .commands.shared.help import ByPurpose
from .commands.shared.options import example
from .output import BAD_INPUT, complain, one_line
from .profiling.machine import saved_unit

_PURPOSES: dict[str, list[click.Command]] = {
    "Get started": [demo.demo, doctor.doctor, watch.watch, info.info],
    "Find people who breathe": [detect.detect, search.search, survey.survey, comb.comb],
    "Recognise people": [enroll.enroll, identity.identify, identity.verify, identity.people, door.door],
    "Follow people, and measure a heart, a walk or an activity": [
        track.track,
        heart.heart,
        gait.gait,
        activity.activity,
        door.room,
    ],
    "Set up a radar, and record": [cfg.cfg, firmware.firmware, record.record, record.simulate, stand_in.stand_in],
    "Train and test models": [learning.train, learning.evaluate, learning.models],
    "Time, link and port the kernels": [profile.profile, compile.compile_library, golden.golden],
}


@click.group(
    cls=ByPurpose,
    purposes=_PURPOSES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=example("demo", "detect sim://rubble"),
)
@click.version_option(package_name="lifesign")
def cli() -> None:
    """Breathing, heart sound and gait from radar; posture and identity from a chest IMU.

    A SOURCE is a file, - for standard input, sim://SCENE?seed=1, spi://0.0, sdr://b200, dca1000://HOST,
    uart:///dev/ttyACM1 or i2c://1/0x68. The exit status is 0 when done, 1 when a check says no, and 2 for bad input or
    a device fault.
    """


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):  # a full disk under the log must not stop a unit
            complain(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


_NOTICES = _Notices()
_STOP_AGAIN_S = 0.05  # by when the callback has returned


def run(arguments: list[str] | None = None) -> int:
    """Every failure becomes one line. LIFESIGN_DEBUG=1 shows tracebacks and the dialogue with devices."""
    debugging, log = bool(os.environ.get("LIFESIGN_DEBUG")), logging.getLogger("lifesign")
    log.addHandler(_NOTICES)
    log.setLevel(logging.DEBUG if debugging else logging.INFO)
    log.propagate = False
    try:
        with one_command():
            return cli.main(arguments, "lifesign", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "lifesign"
        message = " ".join(error.format_message().split())
        stop = "" if message.endswith((".", "?", "?)")) else "."
        complain(f"{message}{stop} See `{command} --help`.")
    except (click.Abort, KeyboardInterrupt) as stop:
        if not isinstance(stop.__cause__, EOFError):  # which click takes for the user's doing
            return 130
        if debugging:
            raise
        complain(
            f"a file ends too soon ({stop.__cause__}); install lifesign again, or set LIFESIGN_DEBUG=1 to see which"
        )
    except ModuleNotFoundError as error:
        from lifesign.edge.extras import missing_extra

        complain(missing_extra(error.name or "") or f"{error}; install lifesign again")
    except BAD_INPUT as error:
        if debugging:
            raise
        complain(one_line(error))
    return 2


def _hang_up(*_: object) -> None:
    """The terminal has closed. Stop as for SIGTERM; neither a second signal nor a failed print may cut that short."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    for descriptor in (1, 2):
        with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
            if stat.S_ISCHR(os.fstat(descriptor).st_mode):
                os.dup2(nowhere.fileno(), descriptor)
    signal.raise_signal(signal.SIGTERM)


def _stop_again(lost: Any) -> None:
    """Ctrl-C is lost when it lands in a callback from the kernels' compiler."""
    if issubclass(lost.exc_type, KeyboardInterrupt):
        threading.Timer(_STOP_AGAIN_S, os.kill, (os.getpid(), signal.SIGTERM)).start()
    else:
        sys.__unraisablehook__(lost)


def main() -> None:
    sys.unraisablehook = _stop_again
    # The matrices here are small: more threads only spin, and starting them slows every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if unit := saved_unit():
        os.environ.setdefault("LIFESIGN_VECTOR", unit)
    sys.setswitchinterval(0.001)  # an SDR fills its pipe in 4 ms, so the thread that reads it must not wait 5
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that devices are stopped and relays released
    if os.name == "posix" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, _hang_up)
    # Without them, the next file that is opened would take their place.
    sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: SIM115, PTH123
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115, PTH123
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(run())

"""Opens a MAVLink link that fails by raising, and prints nothing."""

import os
import re
from typing import Any

from ....extras import optional

# A companion must not be system 255: ArduPilot would take it for the ground station, and miss a lost radio.
GROUND_SYSTEM = 255
_USUAL_SYSTEM = 1  # until the autopilot has given its own
_ONBOARD_COMPUTER = 191
# pymavlink would also replay a log or run a program, by a name of another form.
_ADDRESS = r"(udpin|udpout|udp|tcp):[\w.-]+:\d{1,5}|/dev/[\w/:-]+(\.\d[\w:.-]*)?|COM\d+"


def open_link(address: str, baud: int) -> Any:
    if not re.fullmatch(_ADDRESS, address):
        raise ValueError(
            f"{address!r} is no MAVLink link; give /dev/PORT, udpin:HOST:PORT, udpout:HOST:PORT or tcp:HOST:PORT"
        )
    os.environ.setdefault("MAVLINK20", "1")
    connect = optional("pymavlink.mavutil").mavlink_connection
    try:
        link = connect(address, baud, source_system=_USUAL_SYSTEM, source_component=_ONBOARD_COMPUTER, retries=0)
    except (OSError, OverflowError) as error:
        mend = "start the router first" if isinstance(error, ConnectionRefusedError) else "check the name"
        raise OSError(f"cannot open the MAVLink link {address} ({error}); {mend}") from error
    # Left to itself, pymavlink prints to standard output at every read of a closed socket, and at a dead port.
    link.handle_eof = link.handle_disconnect = _hang_up
    link.portdead = True
    return link


def _hang_up() -> None:
    raise ConnectionError("the other end closed the link")

"""A survey: a folder with one line of JSON for each finding, and the echo of each spot."""

import logging
import re
from pathlib import Path
from typing import Any

from ...signals import Echo
from ...sources import save
from ...store.writing import append_record, mend_for, read_records

log = logging.getLogger("lifesign")

FORMAT_VERSION = 1
SPOTS_FILE = "spots.jsonl"
FIELDS = (
    "spot",
    "time",
    "verdict",
    "reason",
    "latitude_deg",
    "longitude_deg",
    "altitude_m",
    "platform",
    "range_m",
    "breaths_per_min",
    "beats_per_min",
    "score",
    "threshold",
    "decided_after_s",
    "observed_s",
    "shaken_s",
    "source",
    "echo",
    "machine_like",
    "gps_error_m",
    "height_m",
)


def read_spots(folder: Path) -> list[dict[str, Any]]:
    """A spot may have several lines, a first alert and then one as its look goes on. The last one counts."""
    if not (folder / SPOTS_FILE).is_file():
        raise FileNotFoundError(f"{folder} holds no survey; give the folder that `lifesign search --survey` wrote")
    records = read_records(folder / SPOTS_FILE)
    if any(isinstance(record.get("version"), int) and record["version"] > FORMAT_VERSION for record in records):
        raise ValueError(f"{folder} was written by a newer lifesign; upgrade to read it")
    spots = {
        record["spot"]: dict.fromkeys(FIELDS) | record for record in records if isinstance(record.get("spot"), int)
    }
    return [spots[number] for number in sorted(spots)]


class Survey:
    """Appends to a survey. What cannot be written, as on a full disk, is held and tried again with the next spot."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        (folder / SPOTS_FILE).touch()
        used = [spot["spot"] for spot in read_spots(folder)]
        used += [int(match[1]) for path in folder.iterdir() if (match := re.fullmatch(r"spot-(\d+)\.npz", path.name))]
        self._last = max(used, default=0)
        self.unsaved: list[dict[str, Any]] = []

    def new_spot(self) -> int:
        self._last += 1
        return self._last

    def add(self, record: dict[str, Any], echo: Echo) -> dict[str, Any]:
        """Returns the record as stored, with `saved` saying whether it is on the disk."""
        name = f"spot-{record['spot']:04}.npz"
        try:
            save([echo], self.folder / name, overwrite=True)
        except OSError as error:
            log.warning("the echo of spot %d is not kept: %s", record["spot"], error.strerror or error)
        record = {"version": FORMAT_VERSION, **record, "echo": name if (self.folder / name).exists() else None}
        self.unsaved.append(record)
        try:
            while self.unsaved:
                append_record(self.folder / SPOTS_FILE, self.unsaved[0])
                del self.unsaved[0]
        except OSError as error:
            log.warning("spot %d is not saved yet: %s; %s", record["spot"], error.strerror, mend_for(error))
        return record | {"saved": not self.unsaved}

"""The enrolled people: one SQLite file that only its owner can read."""

import contextlib
import json
import os
import sqlite3
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from ..names import choose
from .sample import Sample

FORMAT_VERSION = 1
_APPLICATION_ID = 0x4C494645
_SCHEMA = """CREATE TABLE samples (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, trait TEXT NOT NULL, posture TEXT NOT NULL,
    session TEXT NOT NULL, enrolled TEXT NOT NULL, shape TEXT NOT NULL, signatures BLOB NOT NULL)"""


class Gallery:
    """Each call is one transaction, so a kill or a second process leaves it whole."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)

    def add(self, entries: Iterable[tuple[str, str, Sample]]) -> None:
        """Each entry is a name, a session (or ""), and a sample. They add to what is known; all are stored or none."""
        now = datetime.now(timezone.utc).isoformat(timespec="seconds")
        rows = [
            (
                checked_name(name),
                sample.trait,
                sample.posture,
                session,
                now,
                json.dumps(sample.signatures.shape),
                sample.signatures.astype("<f2").tobytes(),
            )
            for name, session, sample in entries
        ]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(self.path, os.O_CREAT | os.O_RDWR, 0o600))
        with self._transaction(write=True) as database:
            names = {_key(name): name for (name,) in database.execute("SELECT DISTINCT name FROM samples")}
            stored = ((names.setdefault(_key(row[0]), row[0]), *row[1:]) for row in rows)
            database.executemany("INSERT INTO samples VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", stored)

    def entries(self) -> list[tuple[str, str, Sample]]:
        with self._transaction() as database:
            rows = database.execute("SELECT name, session, trait, posture, shape, signatures FROM samples ORDER BY id")
            return [
                (str(name), str(session), Sample(trait, _signatures(data, shape), posture))
                for name, session, trait, posture, shape, data in rows
            ]

    def people(self) -> dict[str, dict[str, int]]:
        """The count of recordings, by name and trait."""
        found: dict[str, dict[str, int]] = {}
        with self._transaction() as database:
            for name, trait, posture, count in database.execute(
                "SELECT name, trait, posture, count(*) FROM samples GROUP BY 1, 2, 3"
            ):
                found.setdefault(str(name), {})[f"{trait} {posture}".strip()] = count
        return found

    def remove(self, name: str) -> None:
        """The samples are overwritten in the file, not just unlinked."""
        stored = find_name(name, self.people())
        with self._transaction(write=True) as database:
            database.execute("DELETE FROM samples WHERE name = ?", (stored,))

    def revision(self) -> tuple[int, int]:
        """Changes whenever anyone is enrolled or removed."""
        with self._transaction() as database:
            return database.execute("SELECT count(*), coalesce(max(id), 0) FROM samples").fetchone()

    @contextlib.contextmanager
    def _transaction(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        """A gallery that does not exist yet reads as an empty one."""
        is_blank = not write and (not self.path.exists() or not self.path.stat().st_size)
        try:
            with contextlib.closing(
                sqlite3.connect(":memory:" if is_blank else self.path, 30, isolation_level=None)
            ) as database:
                database.execute("PRAGMA secure_delete = ON")
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                self._check_format(database)
                yield database
                database.execute("COMMIT" if write else "ROLLBACK")
        except sqlite3.OperationalError as error:
            raise OSError(
                f"cannot use the gallery {self.path} ({error}); check the disk and the permissions"
            ) from error
        except (sqlite3.Error, _DamageError, UnicodeDecodeError) as error:
            raise ValueError(
                f"{self.path} is damaged or is no gallery; restore it, or name another --gallery"
            ) from error

    def _check_format(self, database: sqlite3.Connection) -> None:
        ours, version = (
            database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        if not ours and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            database.execute(_SCHEMA)
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        elif ours != _APPLICATION_ID:
            raise _DamageError
        elif version > FORMAT_VERSION:
            raise ValueError(f"{self.path} was written by a newer lifesign; upgrade to read it")


class _DamageError(Exception):
    pass


def _signatures(data: bytes, shape: str) -> np.ndarray:
    try:
        signatures = np.frombuffer(data, "<f2").reshape(json.loads(shape))
    except (ValueError, TypeError) as error:
        raise _DamageError from error
    if signatures.ndim != 3 or not signatures.size or not np.isfinite(signatures).all():
        raise _DamageError
    return signatures


def _key(name: str) -> str:
    """Systems spell an accent in two ways."""
    return unicodedata.normalize("NFC", name)


def checked_name(name: str) -> str:
    if not name.strip() or len(name) > 1000 or name.encode(errors="replace").decode() != name:
        raise ValueError("a name must be 1 to 1000 characters of text; type it again")
    return name


def find_name(name: str, known: Iterable[str]) -> str:
    names = {_key(each): each for each in known}
    if not names:
        raise ValueError("the gallery is empty; add someone with `lifesign enroll`, or name another --gallery")
    return names[choose("enrolled name", _key(name), names)]

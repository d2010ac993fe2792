"""The enrolled people: one SQLite file that only its owner can read."""

import contextlib
import hashlib
import json
import os
import re
import sqlite3
import time
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..names import choose
from ..store.claims import note_input
from ..store.writing import give_to_folder_owner
from .sample import Sample, foreign_radar

FORMAT_VERSION = 3
"""Each version adds a table. A gallery keeps its version until it needs the next one's."""
MOST_LEARNT = 6
"""Visits of one person, by one trait and posture. More would follow a change too slowly."""
PROBATION_VISITS = 3
"""That teach nothing, for each refusal. So only someone who passes three times in four can work them off."""
_LONGEST_PROBATION = 12  # strangers' visits count against whoever is nearest, who must not pay for ever
_APPLICATION_ID = 0x4C494645
_COARSEST_TICK_S = 2.0  # of a file system's clock: FAT's
# Letters and marks that draw nothing: fillers, the empty Braille cell, and selectors of variants.
_BLANKS = re.compile("[\u034f\u115f\u1160\u17b4\u17b5\u2800\u3164\uffa0\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_VISIT_COLUMNS = """id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, trait TEXT NOT NULL,
    posture TEXT NOT NULL, session TEXT NOT NULL, enrolled TEXT NOT NULL, shape TEXT NOT NULL,
    signatures BLOB NOT NULL"""
_TABLES = {  # in the order of the versions
    "samples": _VISIT_COLUMNS,
    "background": """id INTEGER PRIMARY KEY AUTOINCREMENT, walker INTEGER NOT NULL, visit INTEGER NOT NULL,
    trait TEXT NOT NULL, shape TEXT NOT NULL, signatures BLOB NOT NULL, posture TEXT NOT NULL DEFAULT ''""",
    "learnt": _VISIT_COLUMNS,
}
_PROBATION = "CREATE TABLE IF NOT EXISTS probation (name TEXT PRIMARY KEY, visits INTEGER NOT NULL)"  # from version 3
# Only a note beside the other tables' rows, which a reader of any version may pass over.
_RADARS = "CREATE TABLE IF NOT EXISTS radars (owner TEXT, id INTEGER, radar TEXT, PRIMARY KEY (owner, id))"
Entry = tuple[str, str, Sample]
"""A name, a session (or ""), and a sample."""


class Gallery:
    """The file of enrolled people. Each call is one transaction, so a kill or a second process leaves it whole."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._last_read: tuple[object, tuple[int, int]] = None, (0, 0)
        note_input(self.path)

    def add(self, entries: Iterable[Entry]) -> None:
        """Each entry is a name, a session (or ""), and a sample. They add to what is known; all are stored or none."""
        entries = [(checked_name(name), session, sample) for name, session, sample in entries]
        with self._transaction(write=True) as database:
            _refuse_foreign(database, [sample for _, _, sample in entries])
            names = {_key(name): name for (name,) in database.execute("SELECT DISTINCT name FROM samples")}
            for name, session, sample in entries:
                _insert(database, "samples", _row(names.setdefault(_key(name), name), session, sample), sample)

    def entries(self, name: str | None = None) -> list[Entry]:
        """Every enrolled sample, or those under exactly this name, as (name, session, sample)."""
        return self._entries("samples", name)

    def learn(self, name: str, samples: Iterable[Sample], is_admitted: bool = True) -> bool:
        """Tells of a visit under this name, with its samples that are worth learning. Whether those were kept.

        Only the newest few stay, and they displace nothing enrolled. A refusal stops the next few from teaching.
        """
        stored, samples = find_name(name, self.people()), list(samples)
        with self._transaction(write=True) as database:
            _make_table(database, "learnt")
            database.execute(_PROBATION)
            query = "SELECT coalesce((SELECT visits FROM probation WHERE name = ?1), 0) FROM samples WHERE name = ?1"
            found = database.execute(query, (stored,)).fetchone()
            if not found:  # removed just now
                return False
            if found[0] or not is_admitted:
                visits = found[0] - 1 if is_admitted else min(found[0] + PROBATION_VISITS, _LONGEST_PROBATION)
                database.execute("REPLACE INTO probation VALUES (?, ?)", (stored, visits))
                return False
            for sample in samples:
                _insert(database, "learnt", _row(stored, "", sample), sample)
                alike = "SELECT id FROM learnt WHERE (name, trait, posture) = (?, ?, ?) ORDER BY id DESC"
                older = database.execute(alike, (stored, sample.trait, sample.posture)).fetchall()[MOST_LEARNT:]
                database.executemany("DELETE FROM learnt WHERE id = ?", older)
        return bool(samples)

    def learnt(self, name: str | None = None) -> list[Entry]:
        """As `entries`, of what was learnt."""
        return self._entries("learnt", name)

    def forget(self, name: str | None = None) -> None:
        """Erases what was learnt of this person, or of everybody. What was enrolled stays."""
        self._erase(["learnt"], list(self.people()) if name is None else self._spellings(name))

    def _entries(self, table: str, name: str | None) -> list[Entry]:
        query = (
            f"SELECT id, name, session, trait, posture, shape, signatures FROM {table} WHERE name = coalesce(?, name)"
        )
        with self._transaction() as database:
            rows = database.execute(f"{query} ORDER BY id", (name,)) if table in _tables(database) else ()
            radars = _radars(database, table)
            return [
                (str(name), str(session), Sample(trait, _signatures(data, shape), posture, radar=radars.get(row, "")))
                for row, name, session, trait, posture, shape, data in rows
            ]

    def add_background(self, entries: Iterable[Entry]) -> None:
        """People who are not to be admitted. Names and sessions only say what belongs together, and are not stored."""
        entries = list(entries)
        walkers = {name: number for number, name in enumerate(dict.fromkeys(name for name, _, _ in entries), 1)}
        sessions = {session: number for number, session in enumerate(dict.fromkeys(each[1] for each in entries), 1)}
        with self._transaction(write=True) as database:
            _refuse_foreign(database, [sample for _, _, sample in entries])
            _make_table(database, "background")
            (before,) = database.execute("SELECT coalesce(max(walker), 0) FROM background").fetchone()
            for name, session, each in entries:
                visit = before + walkers[name], sessions[session] if session else 0
                _insert(database, "background", (*visit, each.trait, *_stored(each), each.posture), each)

    def background(self) -> list[Entry]:
        """With numbers for names and sessions."""
        with self._transaction() as database:
            query = "SELECT id, walker, visit, trait, posture, shape, signatures FROM background ORDER BY id"
            rows = database.execute(query) if "background" in _tables(database) else ()
            radars = _radars(database, "background")
            return [
                (
                    str(walker),
                    str(visit or ""),
                    Sample(trait, _signatures(data, shape), posture, radar=radars.get(row, "")),
                )
                for row, walker, visit, trait, posture, shape, data in rows
            ]

    def background_counts(self) -> dict[str, int]:
        """Of recordings, by trait."""
        with self._transaction() as database:
            query = "SELECT trait, count(*) FROM background GROUP BY 1"
            return dict(database.execute(query)) if "background" in _tables(database) else {}

    def remove_background(self) -> None:
        with self._transaction(write=self.path.exists()) as database:
            if "background" in _tables(database):
                database.execute("DELETE FROM background")

    def people(self, learnt: bool = False) -> dict[str, dict[str, int]]:
        """The count of recordings enrolled, or learnt, by name and trait."""
        found, table = dict[str, dict[str, int]](), "learnt" if learnt else "samples"
        with self._transaction() as database:
            query = f"SELECT name, trait, posture, count(*) FROM {table} GROUP BY 1, 2, 3"
            for name, trait, posture, count in database.execute(query) if table in _tables(database) else ():
                found.setdefault(str(name), {})[f"{trait} {posture}".strip()] = count
        return found

    def remove(self, name: str) -> None:
        """Under every spelling of the name. The samples are overwritten in the file, not just unlinked."""
        self._erase(["samples", "learnt", "probation"], self._spellings(name))

    def _spellings(self, name: str) -> list[str]:
        known = self.people()
        return [each for each in known if same_name(each, name)] or [find_name(name, known)]

    def _erase(self, tables: list[str], names: list[str]) -> None:
        with self._transaction(write=bool(names)) as database:
            for table in set(tables) & {table for (table,) in database.execute("SELECT name FROM sqlite_master")}:
                database.executemany(f"DELETE FROM {table} WHERE name = ?", [(name,) for name in names])

    def revision(self) -> tuple[int, int]:
        """Changes whenever the content does, also when another file takes this one's place."""
        stamp = _settled_stamp(self.path)
        if stamp is None or stamp != self._last_read[0]:
            self._last_read = stamp, self._count_and_digest()
        return self._last_read[1]

    def _count_and_digest(self) -> tuple[int, int]:
        # Through SQLite, because closing a second handle on the file would drop this process's locks.
        count, digest = 0, hashlib.sha256()
        with self._transaction() as database:
            for table in _tables(database):
                for row in database.execute(f"SELECT * FROM {table} ORDER BY id"):
                    count += 1
                    for value in row:
                        digest.update(value if isinstance(value, bytes) else repr(value).encode())
        return count, int.from_bytes(digest.digest()[:7], "big")

    def _create(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileExistsError):
            os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o600))
            give_to_folder_owner(self.path)

    @contextlib.contextmanager
    def _transaction(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        """A gallery that does not exist yet reads as an empty one."""
        if write:
            self._create()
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
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            _make_table(database, "samples")
        elif ours != _APPLICATION_ID:
            raise _DamageError
        elif version > FORMAT_VERSION:
            raise ValueError(f"{self.path} was written by a newer lifesign; upgrade to read it")


class _DamageError(Exception):
    pass


def _settled_stamp(path: Path) -> tuple[int, ...] | None:
    """What any write to the file changes. None while another write could still fall in the same tick of the clock."""
    try:
        status = path.stat()
    except OSError:
        return None
    if time.time() - max(status.st_mtime, status.st_ctime) <= _COARSEST_TICK_S:
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _tables(database: sqlite3.Connection) -> list[str]:
    return list(_TABLES)[: database.execute("PRAGMA user_version").fetchone()[0]]


def _make_table(database: sqlite3.Connection, wanted: str) -> None:
    """With those of the versions before it."""
    for version, (table, columns) in enumerate(_TABLES.items(), 1):
        if wanted not in _tables(database) and table not in _tables(database):
            database.execute(f"CREATE TABLE {table} ({columns})")
            database.execute(f"PRAGMA user_version = {version}")


def _radars(database: sqlite3.Connection, table: str) -> dict[int, str]:
    """By row."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'radars'").fetchone():
        return {}
    return {
        row: str(radar) for row, radar in database.execute("SELECT id, radar FROM radars WHERE owner = ?", (table,))
    }


def _refuse_foreign(database: sqlite3.Connection, samples: list[Sample]) -> None:
    known = {(each.trait, each.radar) for each in samples}
    for table in _tables(database):
        radars = _radars(database, table)
        known |= {(trait, radars.get(row, "")) for row, trait in database.execute(f"SELECT id, trait FROM {table}")}
    if cause := foreign_radar(samples, known):
        raise ValueError(cause)


def _insert(database: sqlite3.Connection, table: str, row: tuple[Any, ...], sample: Sample) -> None:
    added = database.execute(f"INSERT INTO {table} VALUES (NULL{', ?' * len(row)})", row).lastrowid
    if sample.radar:
        database.execute(_RADARS)
        database.execute("INSERT INTO radars VALUES (?, ?, ?)", (table, added, sample.radar))


def _row(name: str, session: str, sample: Sample) -> tuple[Any, ...]:
    now = datetime.now(timezone.utc).isoformat(timespec="seconds")
    return name, sample.trait, sample.posture, session, now, *_stored(sample)


def _stored(sample: Sample) -> tuple[str, bytes]:
    return json.dumps(sample.signatures.shape), sample.signatures.astype("<f2").tobytes()


def _signatures(data: bytes, shape: str) -> np.ndarray:
    try:
        signatures = np.frombuffer(data, "<f2").reshape(json.loads(shape))
    except (ValueError, TypeError) as error:
        raise _DamageError from error
    if signatures.ndim != 3 or not signatures.size or not np.isfinite(signatures).all():
        raise _DamageError
    return signatures


def _is_visible(letter: str) -> bool:
    return unicodedata.category(letter) not in ("Cc", "Cf", "Zs", "Zl", "Zp") and not _BLANKS.match(letter)


def _key(name: str) -> str:
    """What is left of a name without its case, its spacing, what cannot be seen, and how its accents are stored."""
    words = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).split()
    return " ".join(filter(None, ("".join(filter(_is_visible, word)) for word in words)))


def same_name(first: str, second: str) -> bool:
    return _key(first) == _key(second)


def checked_name(name: str) -> str:
    has_a_letter = any(unicodedata.category(letter)[0] != "M" for letter in _key(name))
    if not has_a_letter or len(name) > 1000 or name.encode(errors="replace").decode() != name:
        raise ValueError("a name must be 1 to 1000 characters of text that can be seen; type it again")
    return name


def find_name(name: str, known: Iterable[str]) -> str:
    names = list(known)
    if not names:
        raise ValueError("the gallery is empty; add someone with `lifesign enroll`, or name another --gallery")
    alike = (each for each in names if same_name(each, name))
    return choose("enrolled name", name if name in names else next(alike, name), names)

"""The state directory's SQLite database.

`PRAGMA user_version` is the format. A change to it is a new entry at the end of `MIGRATIONS`: the
earlier entries are what users' stores were made with, and never change.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from batteryd.model.errors import UserError, reason
from batteryd.model.trouble import log

DEFAULT_FOLDER = Path("/var/lib/batteryd")
FILE_NAME = "state.db"
MAX_REPORTS = 5000

MIGRATIONS = (
    """
    CREATE TABLE memory (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE reports (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, number INTEGER NOT NULL,
        source TEXT NOT NULL, text TEXT NOT NULL
    );
    """,
)


class StoredReport(NamedTuple):
    time: float  # by the wall clock
    number: int
    source: str
    text: str


class Batch(NamedTuple):
    """What one commit writes."""

    memory: Mapping[str, str]  # JSON by key
    reports: Sequence[StoredReport]


class StoreError(Exception):
    pass


class Store:
    """The daemon's side. With no folder it lasts as long as the process."""

    def __init__(self, folder: Path | None) -> None:
        self.path = None if folder is None else folder / FILE_NAME
        self._db: sqlite3.Connection | None = None

    def load(self) -> dict[str, Any]:
        with self._guarded():
            try:
                return _memory(self._connection())
            except (sqlite3.DatabaseError, ValueError) as error:
                if not _is_damage(error):
                    raise
                self._keep_aside(error)
                return {}

    def commit(self, batch: Batch) -> None:
        with self._guarded():
            try:
                _write(self._connection(), batch)
            except sqlite3.DatabaseError as error:
                if not _is_damage(error):
                    raise
                self._keep_aside(error)
                _write(self._connection(), batch)

    def close(self) -> None:
        db, self._db = self._db, None
        if db is not None:
            db.close()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if self.path is not None:
                self.close()
            raise StoreError(f"{self.path}: {reason(error)}") from error

    def _connection(self) -> sqlite3.Connection:
        if self._db is None:
            if self.path is not None:
                _prepare(self.path)
            self._db = sqlite3.connect(self.path or ":memory:", 0.5, check_same_thread=False)
            _upgrade(self._db)
        return self._db

    def _keep_aside(self, error: Exception) -> None:
        self.close()
        if self.path is not None:
            _keep_aside(self.path, reason(error))


def _prepare(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and path.stat().st_size == 0:
        _keep_aside(path, "it is empty")


def _keep_aside(path: Path, why: str) -> None:
    names = (path.with_name(f"{path.name}.damaged-{n}") for n in count(1))
    aside = next(name for name in names if not name.exists())
    path.rename(aside)
    if (journal := path.with_name(f"{path.name}-journal")).exists():
        journal.rename(f"{aside}-journal")
    log.warning(f"{path} is damaged ({why}). It is kept as {aside.name}, and a new one begins.")


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, ValueError) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _version(db: sqlite3.Connection) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise sqlite3.NotSupportedError(f"a newer batteryd wrote it (format {version})")
    return version


def _upgrade(db: sqlite3.Connection) -> None:
    for version in range(_version(db), len(MIGRATIONS)):
        db.executescript(
            f"BEGIN; {MIGRATIONS[version]} PRAGMA user_version = {version + 1}; COMMIT"
        )


def _memory(db: sqlite3.Connection) -> dict[str, Any]:
    return {key: json.loads(text) for key, text in db.execute("SELECT key, json FROM memory")}


def _write(db: sqlite3.Connection, batch: Batch) -> None:
    with db:
        db.executemany(
            "INSERT INTO memory VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET json = excluded.json"
            " WHERE json != excluded.json",
            batch.memory.items(),
        )
        if batch.reports:
            db.executemany("INSERT INTO reports VALUES (NULL, ?, ?, ?, ?)", batch.reports)
            newest = db.execute("SELECT max(id) FROM reports").fetchone()[0]
            db.execute("DELETE FROM reports WHERE id <= ?", [newest - MAX_REPORTS])


@contextmanager
def opened_to_read(folder: Path) -> Iterator[sqlite3.Connection]:
    """A client's side, which needs no right to write."""
    path = folder.absolute() / FILE_NAME
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
            _version(db)
            yield db
    except (sqlite3.Error, ValueError) as error:
        remedy = "name the state directory of a batteryd that has run"
        raise UserError(f"{path}: {reason(error)}", remedy) from None


def recent_reports(folder: Path, limit: int) -> list[StoredReport]:
    """Oldest first."""
    query = "SELECT time, number, source, text FROM reports ORDER BY id DESC LIMIT ?"
    with opened_to_read(folder) as db:
        return [StoredReport(*row) for row in db.execute(query, [limit])][::-1]


def read_memory(folder: Path) -> dict[str, Any]:
    with opened_to_read(folder) as db:
        return _memory(db)

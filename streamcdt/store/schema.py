"""The database's tables, and opening it."""

import sqlite3
from pathlib import Path

from streamcdt.errors import UserError

VERSION = 1

# Samples lie apart so that listing episodes reads no blobs. AUTOINCREMENT keeps ids from being reused.
_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE episodes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    sensor TEXT NOT NULL,
    start REAL NOT NULL,
    "end" REAL NOT NULL,
    label TEXT NOT NULL,
    confidence REAL NOT NULL,
    scores TEXT NOT NULL,  -- JSON: class to probability
    time REAL NOT NULL,
    model TEXT NOT NULL
);
CREATE TABLE samples (
    episode INTEGER PRIMARY KEY REFERENCES episodes ON DELETE CASCADE,
    rate REAL NOT NULL,
    xyz BLOB NOT NULL  -- little-endian float32 triples, in m/s2
);
CREATE TABLE labels (
    episode INTEGER PRIMARY KEY REFERENCES episodes,
    label TEXT NOT NULL,
    predicted TEXT NOT NULL,  -- the model's verdict just before it learned this label
    time REAL NOT NULL
);
CREATE TABLE checkpoints (
    sensor TEXT PRIMARY KEY,
    run INTEGER NOT NULL,
    next_seq INTEGER NOT NULL,
    start REAL NOT NULL,  -- of the open episode
    xyz BLOB NOT NULL,  -- the open episode's samples, as in the table samples, at 50 Hz
    layout TEXT NOT NULL,  -- names the form of state and sums
    state BLOB NOT NULL,
    sums BLOB NOT NULL
);
CREATE TABLE about (identity TEXT NOT NULL);  -- tells consumers that ids have started again in another database
INSERT INTO about VALUES (lower(hex(randomblob(8))));
PRAGMA user_version = {VERSION};
COMMIT;
"""


def open_database(path: Path) -> sqlite3.Connection:
    """Open the database at `path`, creating it if need be. A file that is not ours is refused unchanged."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(path, check_same_thread=False)
        try:
            _prepare(connection, path)
        except BaseException:
            connection.close()
            raise
    except (OSError, sqlite3.Error) as error:
        raise UserError(f"cannot open the database {path}: {error}. Choose another folder with --data") from error
    return connection


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise UserError(f"{path} has format {version}, and this release reads up to {VERSION}: upgrade streamcdt")
    if version == 0 and connection.execute("SELECT 1 FROM sqlite_master").fetchall():
        raise UserError(f"{path} is another program's database. Choose another folder with --data")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    if version == 0:
        connection.executescript(_TABLES)
    connection.row_factory = sqlite3.Row

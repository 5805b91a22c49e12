-- blobfarm's files on SQLite. Dates are ISO 8601 text in UTC, to the millisecond.

CREATE TABLE BlobfarmSchema (
  Version INTEGER NOT NULL PRIMARY KEY
);

-- One row for each upload. Its bytes never change.
--   uploading -> published -> retired -> doomed, or uploading -> doomed
CREATE TABLE BlobfarmContents (
  ContentId        TEXT NOT NULL PRIMARY KEY,
  FileGuid         TEXT NOT NULL,
  State            TEXT NOT NULL CHECK (State IN ('uploading', 'published', 'retired', 'doomed')),
  TouchedDate      TEXT NOT NULL, -- when the upload last moved, or when it was retired
  LastModifiedDate TEXT           -- once retired, the last date under which it was served
) WITHOUT ROWID;

CREATE INDEX BlobfarmContentsByState ON BlobfarmContents (State, TouchedDate);
CREATE INDEX BlobfarmContentsByFile ON BlobfarmContents (FileGuid);

CREATE TABLE BlobfarmChunks (
  ContentId  TEXT    NOT NULL REFERENCES BlobfarmContents (ContentId),
  ChunkIndex INTEGER NOT NULL, -- from 0
  Bytes      BLOB    NOT NULL,
  PRIMARY KEY (ContentId, ChunkIndex)
);

-- One row for each file, pointing at its current content.
CREATE TABLE BlobfarmFiles (
  FileGuid          TEXT    NOT NULL PRIMARY KEY, -- lower case, with hyphens
  Name              TEXT    NOT NULL,
  ContentType       TEXT    NOT NULL,
  Size              INTEGER NOT NULL,
  NumberOfChunks    INTEGER NOT NULL,
  FirstModifiedDate TEXT    NOT NULL,
  LastModifiedDate  TEXT    NOT NULL,
  Version           TEXT    NOT NULL, -- new with every change; nodes notice a change by this alone
  ContentId         TEXT    NOT NULL,
  ChunkSize         INTEGER NOT NULL,
  Sha256            TEXT    NOT NULL,
  IsPrivate         INTEGER NOT NULL,
  SharesSecond      INTEGER NOT NULL, -- an earlier version was served under the same HTTP date
  FoldedName        TEXT    NOT NULL, -- Name in lower case, for searching and sorting
  MediaType         TEXT    NOT NULL  -- ContentType in lower case, without parameters
) WITHOUT ROWID;

CREATE INDEX BlobfarmFilesByName ON BlobfarmFiles (FoldedName, FileGuid);
CREATE INDEX BlobfarmFilesBySize ON BlobfarmFiles (Size, FileGuid);
CREATE INDEX BlobfarmFilesByDate ON BlobfarmFiles (LastModifiedDate, FileGuid);
CREATE INDEX BlobfarmFilesByType ON BlobfarmFiles (MediaType, LastModifiedDate, FileGuid);

-- The sum of Files is the number of files, so that the list need not count them.
CREATE TABLE BlobfarmCounts (
  Slot  INTEGER NOT NULL PRIMARY KEY,
  Files INTEGER NOT NULL
);

INSERT INTO BlobfarmCounts (Slot, Files)
VALUES (0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (5, 0), (6, 0), (7, 0),
       (8, 0), (9, 0), (10, 0), (11, 0), (12, 0), (13, 0), (14, 0), (15, 0);

INSERT INTO BlobfarmSchema (Version) VALUES (1);

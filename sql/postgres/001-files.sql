-- blobfarm's files on PostgreSQL. Text that is sorted or compared by range has the "C" collation, so that
-- its order depends on no locale.

CREATE TABLE BlobfarmSchema (
  Version integer NOT NULL PRIMARY KEY
);

-- One row for each upload. Its bytes never change.
--   uploading -> published -> retired -> doomed, or uploading -> doomed
CREATE TABLE BlobfarmContents (
  ContentId        text COLLATE "C" NOT NULL PRIMARY KEY,
  FileGuid         uuid             NOT NULL,
  State            text             NOT NULL CHECK (State IN ('uploading', 'published', 'retired', 'doomed')),
  TouchedDate      timestamptz(3)   NOT NULL, -- when the upload last moved, or when it was retired
  LastModifiedDate timestamptz(3)             -- once retired, the last date under which it was served
);

CREATE INDEX BlobfarmContentsByState ON BlobfarmContents (State, TouchedDate);
CREATE INDEX BlobfarmContentsByFile ON BlobfarmContents (FileGuid);

-- By default a table is vacuumed once a fifth of it is dead, which here could be hundreds of gigabytes.
CREATE TABLE BlobfarmChunks (
  ContentId  text COLLATE "C" NOT NULL REFERENCES BlobfarmContents (ContentId),
  ChunkIndex integer          NOT NULL, -- from 0
  Bytes      bytea            NOT NULL,
  PRIMARY KEY (ContentId, ChunkIndex)
) WITH (autovacuum_vacuum_scale_factor = 0.02);

-- Most uploads are compressed already.
ALTER TABLE BlobfarmChunks ALTER COLUMN Bytes SET STORAGE EXTERNAL;

-- One row for each file, pointing at its current content.
CREATE TABLE BlobfarmFiles (
  FileGuid          uuid             NOT NULL PRIMARY KEY,
  Name              text             NOT NULL,
  ContentType       text             NOT NULL,
  Size              bigint           NOT NULL,
  NumberOfChunks    integer          NOT NULL,
  FirstModifiedDate timestamptz(3)   NOT NULL,
  LastModifiedDate  timestamptz(3)   NOT NULL,
  Version           text COLLATE "C" NOT NULL, -- new with every change; nodes notice a change by this alone
  ContentId         text COLLATE "C" NOT NULL,
  ChunkSize         integer          NOT NULL,
  Sha256            text             NOT NULL,
  IsPrivate         boolean          NOT NULL,
  SharesSecond      boolean          NOT NULL, -- an earlier version was served under the same HTTP date
  FoldedName        text COLLATE "C" NOT NULL, -- Name in lower case, for searching and sorting
  MediaType         text COLLATE "C" NOT NULL  -- ContentType in lower case, without parameters
);

CREATE INDEX BlobfarmFilesByName ON BlobfarmFiles (FoldedName, FileGuid);
CREATE INDEX BlobfarmFilesBySize ON BlobfarmFiles (Size, FileGuid);
CREATE INDEX BlobfarmFilesByDate ON BlobfarmFiles (LastModifiedDate, FileGuid);
CREATE INDEX BlobfarmFilesByType ON BlobfarmFiles (MediaType, LastModifiedDate, FileGuid);

-- The sum of Files is the number of files, so that the list need not count them.
CREATE TABLE BlobfarmCounts (
  Slot  integer NOT NULL PRIMARY KEY,
  Files bigint  NOT NULL
);

INSERT INTO BlobfarmCounts (Slot, Files) SELECT generate_series(0, 15), 0;

INSERT INTO BlobfarmSchema (Version) VALUES (1);

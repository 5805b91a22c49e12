-- blobfarm's files on SQL Server 2017 and later. Dates are UTC. Names and types are compared in a binary
-- collation, so that the database's own changes nothing; ids are hexadecimal, and suit any. This is one batch.

CREATE TABLE BlobfarmSchema (
  Version int NOT NULL CONSTRAINT BlobfarmSchemaKey PRIMARY KEY
);

-- One row for each upload. Its bytes never change.
--   uploading -> published -> retired -> doomed, or uploading -> doomed
-- A ContentId starts with the time, so new contents and chunks land at the end of their clustered indexes.
CREATE TABLE BlobfarmContents (
  ContentId        varchar(32) NOT NULL,
  FileGuid         uniqueidentifier NOT NULL,
  State            varchar(16) COLLATE Latin1_General_BIN2 NOT NULL,
  TouchedDate      datetime2(3) NOT NULL, -- when the upload last moved, or when it was retired
  LastModifiedDate datetime2(3) NULL,     -- once retired, the last date under which it was served
  CONSTRAINT BlobfarmContentsKey PRIMARY KEY (ContentId),
  CONSTRAINT BlobfarmContentsState CHECK (State IN ('uploading', 'published', 'retired', 'doomed'))
);

CREATE INDEX BlobfarmContentsByState ON BlobfarmContents (State, TouchedDate);
CREATE INDEX BlobfarmContentsByFile ON BlobfarmContents (FileGuid);

CREATE TABLE BlobfarmChunks (
  ContentId  varchar(32) NOT NULL,
  ChunkIndex int NOT NULL, -- from 0
  Bytes      varbinary(max) NOT NULL,
  CONSTRAINT BlobfarmChunksKey PRIMARY KEY (ContentId, ChunkIndex),
  CONSTRAINT BlobfarmChunksContent FOREIGN KEY (ContentId) REFERENCES BlobfarmContents (ContentId)
);

-- Deleting a batch of large chunks can take the 5,000 locks at which SQL Server would lock the whole table,
-- and so stop every upload and fill. Babelfish has neither the escalation nor the setting.
IF @@VERSION NOT LIKE 'Babelfish%' EXEC ('ALTER TABLE BlobfarmChunks SET (LOCK_ESCALATION = DISABLE)');

-- One row for each file, pointing at its current content. Clustering on a random GUID splits pages, but the
-- rows are small, and it makes the check one seek under one lock, which cannot deadlock with a writer.
CREATE TABLE BlobfarmFiles (
  FileGuid          uniqueidentifier NOT NULL,
  Name              nvarchar(255) NOT NULL,
  ContentType       varchar(255) NOT NULL,
  Size              bigint NOT NULL,
  NumberOfChunks    int NOT NULL,
  FirstModifiedDate datetime2(3) NOT NULL,
  LastModifiedDate  datetime2(3) NOT NULL,
  -- New with every change; nodes notice a change by this alone.
  Version           varchar(32) COLLATE Latin1_General_BIN2 NOT NULL,
  ContentId         varchar(32) NOT NULL,
  ChunkSize         int NOT NULL,
  Sha256            char(64) NOT NULL,
  IsPrivate         bit NOT NULL,
  -- An earlier version was served under the same HTTP date.
  SharesSecond      bit NOT NULL,
  -- Name in lower case, for searching and sorting.
  FoldedName        nvarchar(400) COLLATE Latin1_General_BIN2 NOT NULL,
  -- ContentType in lower case, without parameters.
  MediaType         varchar(255) COLLATE Latin1_General_BIN2 NOT NULL,
  CONSTRAINT BlobfarmFilesKey PRIMARY KEY (FileGuid)
);

CREATE INDEX BlobfarmFilesByName ON BlobfarmFiles (FoldedName, FileGuid);
CREATE INDEX BlobfarmFilesBySize ON BlobfarmFiles (Size, FileGuid);
CREATE INDEX BlobfarmFilesByDate ON BlobfarmFiles (LastModifiedDate, FileGuid);
CREATE INDEX BlobfarmFilesByType ON BlobfarmFiles (MediaType, LastModifiedDate, FileGuid);

-- The sum of Files is the number of files, so that the list need not count them.
CREATE TABLE BlobfarmCounts (
  Slot  int NOT NULL CONSTRAINT BlobfarmCountsKey PRIMARY KEY,
  Files bigint NOT NULL
);

INSERT INTO BlobfarmCounts (Slot, Files)
VALUES (0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (5, 0), (6, 0), (7, 0),
       (8, 0), (9, 0), (10, 0), (11, 0), (12, 0), (13, 0), (14, 0), (15, 0);

INSERT INTO BlobfarmSchema (Version) VALUES (1);

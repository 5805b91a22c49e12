-- Files, versions and contents. This script neither reads nor rewrites a row, so it takes the same moment for any
-- number of files, and nodes that were started on schema 2 go on working.
--
-- A file's current version stays in its row of BlobfarmFiles, with a copy of its content's size and hash. That
-- keeps the freshness check one seek, and it is where nodes on schema 2 look.

-- What a content holds. A node on schema 2 leaves these NULL, and they are filled in when its version is retired.
-- A ChunkSize of 0, here and in BlobfarmFiles, says that the bytes are in BlobfarmParts. An upload that any node
-- can add to lasts until its ExpiresDate; any other upload, for as long as its node keeps moving TouchedDate.
ALTER TABLE BlobfarmContents ADD COLUMN Size INTEGER;
ALTER TABLE BlobfarmContents ADD COLUMN Sha256 TEXT;
ALTER TABLE BlobfarmContents ADD COLUMN NumberOfChunks INTEGER;
ALTER TABLE BlobfarmContents ADD COLUMN ChunkSize INTEGER;
ALTER TABLE BlobfarmContents ADD COLUMN ExpiresDate TEXT;

-- One row for each version that was replaced or deleted, until the sweep takes it. There is no foreign key,
-- because the sweep of a node on schema 2 deletes contents without knowing of this table.
CREATE TABLE BlobfarmVersions (
  FileGuid          TEXT    NOT NULL,
  Version           TEXT    NOT NULL,
  Name              TEXT    NOT NULL,
  ContentType       TEXT    NOT NULL,
  IsPrivate         INTEGER NOT NULL,
  Size              INTEGER NOT NULL,
  ContentId         TEXT    NOT NULL,
  FirstModifiedDate TEXT    NOT NULL,
  LastModifiedDate  TEXT    NOT NULL,
  RetiredDate       TEXT    NOT NULL,
  PRIMARY KEY (FileGuid, Version)
) WITHOUT ROWID;

CREATE INDEX BlobfarmVersionsByRetirement ON BlobfarmVersions (RetiredDate);

-- The parts of a content that arrived in several requests. Each part is a content of its own, with its own chunk
-- size, and ends at EndOffset. So the byte at any offset is in the first part that ends beyond it.
CREATE TABLE BlobfarmParts (
  ContentId TEXT    NOT NULL,
  EndOffset INTEGER NOT NULL,
  PartId    TEXT    NOT NULL, -- the part's own ContentId
  PRIMARY KEY (ContentId, EndOffset)
) WITHOUT ROWID;

INSERT INTO BlobfarmSchema (Version) VALUES (3);

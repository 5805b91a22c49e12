-- Files, versions and contents. This script neither reads nor rewrites a row, so it takes the same moment for any
-- number of files, and nodes that were started on schema 2 go on working.
--
-- A file's current version stays in its row of BlobfarmFiles, with a copy of its content's size and hash. That
-- keeps the freshness check one seek, and it is where nodes on schema 2 look.

-- What a content holds. A node on schema 2 leaves these NULL, and they are filled in when its version is retired.
-- A ChunkSize of 0, here and in BlobfarmFiles, says that the bytes are in BlobfarmParts. An upload that any node
-- can add to lasts until its ExpiresDate; any other upload, for as long as its node keeps moving TouchedDate.
ALTER TABLE BlobfarmContents ADD Size bigint NULL;
ALTER TABLE BlobfarmContents ADD Sha256 char(64) NULL;
ALTER TABLE BlobfarmContents ADD NumberOfChunks int NULL;
ALTER TABLE BlobfarmContents ADD ChunkSize int NULL;
ALTER TABLE BlobfarmContents ADD ExpiresDate datetime2(3) NULL;

-- One row for each version that was replaced or deleted, until the sweep takes it. There is no foreign key,
-- because the sweep of a node on schema 2 deletes contents without knowing of this table.
CREATE TABLE BlobfarmVersions (
  FileGuid          uniqueidentifier NOT NULL,
  Version           varchar(32) COLLATE Latin1_General_BIN2 NOT NULL,
  Name              nvarchar(255) NOT NULL,
  ContentType       varchar(255) NOT NULL,
  IsPrivate         bit NOT NULL,
  Size              bigint NOT NULL,
  ContentId         varchar(32) NOT NULL,
  FirstModifiedDate datetime2(3) NOT NULL,
  LastModifiedDate  datetime2(3) NOT NULL,
  RetiredDate       datetime2(3) NOT NULL,
  CONSTRAINT BlobfarmVersionsKey PRIMARY KEY (FileGuid, Version)
);

CREATE INDEX BlobfarmVersionsByRetirement ON BlobfarmVersions (RetiredDate);

-- The parts of a content that arrived in several requests. Each part is a content of its own, with its own chunk
-- size, and ends at EndOffset. So the byte at any offset is in the first part that ends beyond it.
CREATE TABLE BlobfarmParts (
  ContentId varchar(32) NOT NULL,
  EndOffset bigint NOT NULL,
  PartId    varchar(32) NOT NULL, -- the part's own ContentId
  CONSTRAINT BlobfarmPartsKey PRIMARY KEY (ContentId, EndOffset)
);

INSERT INTO BlobfarmSchema (Version) VALUES (3);

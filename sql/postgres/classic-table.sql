-- The classic table, whose column names are the defaults of `blobfarm serve --table UploadBytesOfBlob`.
-- blobfarm never runs this script, and only reads the table.

CREATE TABLE UploadBytesOfBlob (
  FileGuid          uuid           NOT NULL PRIMARY KEY,
  Name              varchar(50)    NULL,
  Content           bytea          NULL,
  ContentType       varchar(50)    NULL,
  Size              numeric(18, 0) NULL,
  NumberOfChunks    numeric(18, 0) NULL,
  FirstModifiedDate timestamp      NULL,
  LastModifiedDate  timestamp      NULL
);

-- A slice of a compressed value is found only by unpacking all that lies before it.
ALTER TABLE UploadBytesOfBlob ALTER COLUMN Content SET STORAGE EXTERNAL;

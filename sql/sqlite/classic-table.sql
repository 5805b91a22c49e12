-- The classic table, whose column names are the defaults of `blobfarm serve --table UploadBytesOfBlob`.
-- blobfarm never runs this script, and only reads the table.

CREATE TABLE UploadBytesOfBlob (
  FileGuid          TEXT    NOT NULL PRIMARY KEY,
  Name              TEXT    NULL,
  Content           BLOB    NULL,
  ContentType       TEXT    NULL,
  Size              INTEGER NULL,
  NumberOfChunks    INTEGER NULL,
  FirstModifiedDate TEXT    NULL,
  LastModifiedDate  TEXT    NULL
);

-- The classic table, whose column names are the defaults of `blobfarm serve --table UploadBytesOfBlob`.
-- blobfarm never runs this script, and only reads the table.

CREATE TABLE UploadBytesOfBlob (
  FileGuid          uniqueidentifier NOT NULL PRIMARY KEY,
  Name              nvarchar(50)     NULL,
  Content           varbinary(max)   NULL,
  ContentType       nvarchar(50)     NULL,
  Size              numeric(18, 0)   NULL,
  NumberOfChunks    numeric(18, 0)   NULL,
  FirstModifiedDate datetime         NULL,
  LastModifiedDate  datetime         NULL
);

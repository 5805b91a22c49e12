-- How the nodes of a farm know of each other. Nothing here is needed to serve a file.

-- One row for each node, rewritten by its heartbeat.
CREATE TABLE BlobfarmNodes (
  Name         nvarchar(300)  NOT NULL CONSTRAINT BlobfarmNodesKey PRIMARY KEY,
  LastSeenDate datetime2(3)   NOT NULL, -- UTC
  Report       nvarchar(2000) NOT NULL  -- JSON
);

-- One row for each set of conditions by which the caches were cleared, with the last time that they were.
CREATE TABLE BlobfarmClearings (
  FilterId    nvarchar(64)   NOT NULL CONSTRAINT BlobfarmClearingsKey PRIMARY KEY, -- SHA-256 of Conditions
  Conditions  nvarchar(1000) NOT NULL, -- JSON
  ClearedDate datetime2(3)   NOT NULL  -- UTC
);

CREATE INDEX BlobfarmClearingsByDate ON BlobfarmClearings (ClearedDate);

INSERT INTO BlobfarmSchema (Version) VALUES (2);

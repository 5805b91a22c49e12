-- How the nodes of a farm know of each other. Nothing here is needed to serve a file.

-- One row for each node, rewritten by its heartbeat.
CREATE TABLE BlobfarmNodes (
  Name         TEXT NOT NULL PRIMARY KEY,
  LastSeenDate TEXT NOT NULL,
  Report       TEXT NOT NULL -- JSON
);

-- One row for each set of conditions by which the caches were cleared, with the last time that they were.
CREATE TABLE BlobfarmClearings (
  FilterId    TEXT NOT NULL PRIMARY KEY, -- SHA-256 of Conditions
  Conditions  TEXT NOT NULL,             -- JSON
  ClearedDate TEXT NOT NULL
);

CREATE INDEX BlobfarmClearingsByDate ON BlobfarmClearings (ClearedDate);

INSERT INTO BlobfarmSchema (Version) VALUES (2);

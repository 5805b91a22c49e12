-- How the nodes of a farm know of each other. Nothing here is needed to serve a file.

-- One row for each node, rewritten by its heartbeat.
CREATE TABLE BlobfarmNodes (
  Name         text           NOT NULL PRIMARY KEY,
  LastSeenDate timestamptz(3) NOT NULL,
  Report       text           NOT NULL -- JSON
);

-- One row for each set of conditions by which the caches were cleared, with the last time that they were.
CREATE TABLE BlobfarmClearings (
  FilterId    text           NOT NULL PRIMARY KEY, -- SHA-256 of Conditions
  Conditions  text           NOT NULL,             -- JSON
  ClearedDate timestamptz(3) NOT NULL
);

CREATE INDEX BlobfarmClearingsByDate ON BlobfarmClearings (ClearedDate);

INSERT INTO BlobfarmSchema (Version) VALUES (2);

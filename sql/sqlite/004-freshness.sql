-- A log of the last changes to files. A node can see in microseconds that something was committed, and this tells it
-- which files that was about. So SQLite needs no leases, and no writer waits. Triggers fill the log, so that it also
-- has the changes of earlier releases and of SQL typed by hand.

-- SQLite has one writer at a time, so Position follows the order of commits. A restored backup may use a Position
-- again, but not with the same Token.
CREATE TABLE BlobfarmChanges (
  Position INTEGER NOT NULL PRIMARY KEY,
  FileGuid TEXT    NOT NULL,
  Token    TEXT    NOT NULL DEFAULT (hex(randomblob(8)))
);

INSERT INTO BlobfarmChanges (FileGuid) VALUES ('');

CREATE TRIGGER BlobfarmChangesOfInserts AFTER INSERT ON BlobfarmFiles BEGIN
  INSERT INTO BlobfarmChanges (FileGuid) VALUES (NEW.FileGuid);
END;

CREATE TRIGGER BlobfarmChangesOfUpdates AFTER UPDATE ON BlobfarmFiles BEGIN
  INSERT INTO BlobfarmChanges (FileGuid) VALUES (OLD.FileGuid);
END;

CREATE TRIGGER BlobfarmChangesOfDeletes AFTER DELETE ON BlobfarmFiles BEGIN
  INSERT INTO BlobfarmChanges (FileGuid) VALUES (OLD.FileGuid);
END;

-- A node that is further behind than this reads every row again.
CREATE TRIGGER BlobfarmChangesLimit AFTER INSERT ON BlobfarmChanges BEGIN
  DELETE FROM BlobfarmChanges WHERE Position <= NEW.Position - 1000;
END;

INSERT INTO BlobfarmSchema (Version) VALUES (4);

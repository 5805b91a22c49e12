-- Leases. A busy node trusts what it has read of a file for a moment, unless a notice names that file.

-- One row for each length of lease that some node is using. A writer waits out the longest. Its users give it a
-- new Token every few seconds, and the sweep deletes one whose Token has not changed for a minute.
CREATE TABLE BlobfarmLeases (
  Milliseconds integer NOT NULL PRIMARY KEY,
  Token        text    NOT NULL
);

-- One row for each file that a writer is about to change. The writer deletes it after its commit. Anyone else must
-- hold the file's lock to do so, because a commit may be counting on it.
CREATE TABLE BlobfarmNotices (
  NoticeId   text COLLATE "C" NOT NULL,
  FileGuid   uuid             NOT NULL,
  PostedDate timestamptz(3)   NOT NULL,
  PRIMARY KEY (NoticeId, FileGuid)
);

INSERT INTO BlobfarmSchema (Version) VALUES (4);

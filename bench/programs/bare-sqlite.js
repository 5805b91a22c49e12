import Sqlite from 'better-sqlite3';

export function connect(address) {
  const connection = new Sqlite(address.replace('sqlite:', ''), { fileMustExist: true });
  connection.pragma('synchronous = NORMAL');
  const prepared = {};
  const runAll = connection.transaction((statements) => {
    for (const [text, values] of statements) (prepared[text] ??= connection.prepare(text)).run(values);
  });
  const select = connection.prepare(
    'SELECT Bytes FROM BlobfarmChunks WHERE ContentId = ? AND ChunkIndex = ?',
  );
  const insert = connection.prepare(
    'INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes) VALUES (?, ?, ?)',
  );
  return {
    lanes: 1,
    committers: 1,
    commitAll(statements) {
      connection.pragma('synchronous = FULL');
      runAll(statements);
      connection.pragma('synchronous = NORMAL');
    },
    readChunk: (contentId, index) => select.get(contentId, index).Bytes,
    writeChunk: (contentId, index, bytes) => insert.run(contentId, index, bytes),
    commit: (text) => connection.exec(`PRAGMA synchronous = FULL; ${text}; PRAGMA synchronous = NORMAL`),
  };
}

import Sqlite from 'better-sqlite3';

export function connect(address) {
  const connection = new Sqlite(address.replace('sqlite:', ''), { fileMustExist: true });
  connection.pragma('synchronous = NORMAL');
  const one = connection.prepare('SELECT 1').pluck();
  const select = connection.prepare(
    'SELECT Bytes FROM BlobfarmChunks WHERE ContentId = ? AND ChunkIndex = ?',
  );
  const insert = connection.prepare(
    'INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes) VALUES (?, ?, ?)',
  );
  return {
    lanes: 1,
    selectOne(times) {
      for (let count = 0; count < times; count++) one.get();
    },
    readChunk: (contentId, index) => select.get(contentId, index).Bytes,
    writeChunk: (contentId, index, bytes) => insert.run(contentId, index, bytes),
    commit: (text) => connection.exec(`PRAGMA synchronous = FULL; ${text}; PRAGMA synchronous = NORMAL`),
  };
}

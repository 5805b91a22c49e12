import pg from 'pg';
import { to as copyTo } from 'pg-copy-streams';

const LANES = 3;

/** As many connections as a worker may have. */
const COMMITTERS = 8;

/** What binary COPY puts before and after the one field of its one row. */
const COPY_FRAME = { before: 25, after: 2 };

export async function connect(connectionString) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  const options = '-c synchronous_commit=off';
  const pool = new pg.Pool({ connectionString, options, max: LANES, idleTimeoutMillis: 0 });
  const flushed = new pg.Pool({ connectionString, max: COMMITTERS, idleTimeoutMillis: 0 });
  const insert = 'INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes) VALUES ($1, $2, $3)';
  return {
    lanes: LANES,
    committers: COMMITTERS,
    async commitAll(statements) {
      const lane = await flushed.connect();
      await lane.query('BEGIN');
      for (const [index, [text, values]] of statements.entries()) {
        let count = 0;
        await lane.query({
          name: `insert ${index}`,
          text: text.replaceAll('?', () => `$${++count}`),
          values,
        });
      }
      await lane.query('COMMIT');
      lane.release();
    },
    /** By binary COPY, because an ordinary query sends twice the bytes. */
    async readChunk(contentId, index) {
      const select = `SELECT Bytes FROM BlobfarmChunks WHERE ContentId = '${contentId}' AND ChunkIndex = ${index}`;
      const lane = await pool.connect();
      const pieces = await lane.query(copyTo(`COPY (${select}) TO STDOUT (FORMAT binary)`)).toArray();
      lane.release();
      return Buffer.concat(pieces).subarray(COPY_FRAME.before, -COPY_FRAME.after);
    },
    writeChunk: (...values) => pool.query({ name: 'insert', text: insert, values }),
    commit: (text) => client.query(text),
  };
}

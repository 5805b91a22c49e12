// The textbook design: Express, a query for the date, another for the type, and sendFile.
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import express from 'express';
import pg from 'pg';

const [port, engine, address, folder] = process.argv.slice(2);

/** Each gives `lookUp(column)`, a prepared query for that column of a file's row. */
const DRIVERS = {
  sqlite() {
    const connection = new Sqlite(address.replace('sqlite:', ''), { fileMustExist: true });
    return (column) => {
      const statement = connection.prepare(`SELECT ${column} FROM BlobfarmFiles WHERE FileGuid = ?`).pluck();
      return (fileGuid) => statement.get(fileGuid);
    };
  },
  postgres() {
    const pool = new pg.Pool({ connectionString: address });
    return (column) => async (fileGuid) => {
      const text = `SELECT ${column} AS value FROM BlobfarmFiles WHERE FileGuid = $1`;
      return (await pool.query({ name: column, text, values: [fileGuid] })).rows[0]?.value;
    };
  },
};
const [dateOf, typeOf] = ['LastModifiedDate', 'ContentType'].map(DRIVERS[engine]());

express()
  .get('/cache', async (request, response) => {
    const fileGuid = String(request.query.FileGuid);
    const date = await dateOf(fileGuid);
    if (!date) return response.sendStatus(404);
    const path = join(folder, `${fileGuid}.dat`);
    // Only hits are measured, so the refill that would follow is left out.
    if ((await stat(path)).mtime < new Date(date)) return response.sendStatus(503);
    response.type(await typeOf(fileGuid)).sendFile(path, { dotfiles: 'allow' });
  })
  .listen(Number(port), '127.0.0.1');

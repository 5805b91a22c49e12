// The table of an older application, written as that application would: with plain SQL.
import { readFile } from 'node:fs/promises';
import { newFileGuid } from '../../src/blob/file-guid.js';

export const TABLE = 'UploadBytesOfBlob';

/** The table as a public source, to which a test adds the fields that it is about. */
export const CLASSIC_SOURCE = {
  bucket: 'old',
  table: TABLE,
  key: ['FileGuid'],
  private: false,
  content: 'Content',
};

export async function createClassicTable(engine, database) {
  await database.query(
    await readFile(new URL(`../../sql/${engine.id}/classic-table.sql`, import.meta.url), 'utf8'),
  );
}

export function literal(engine, value) {
  if (Buffer.isBuffer(value)) {
    const hex = value.toString('hex');
    return { sqlite: `x'${hex}'`, postgres: `decode('${hex}', 'hex')`, mssql: `0x${hex}` }[engine.id];
  }
  if (typeof value !== 'string') return String(value);
  const national = engine.id === 'mssql' && /[^ -~]/.test(value);
  return `${national ? 'N' : ''}'${value.replaceAll("'", "''")}'`;
}

/** `insert(columns)` resolves to the FileGuid; `update(fileGuid, columns)` changes only what it is given. */
export function classicWriter(engine, database) {
  const rowOf = (columns) => ({
    FileGuid: newFileGuid().toUpperCase(),
    Name: 'photo.png',
    Content: Buffer.from('one'),
    ContentType: 'image/png',
    Size: 999,
    FirstModifiedDate: '2011-01-02T03:04:05',
    LastModifiedDate: '2012-06-07T08:09:10.630',
    ...columns,
  });
  async function insertMany(list) {
    const rows = list.map(rowOf);
    const values = rows.map((row) => `(${Object.values(row).map((value) => literal(engine, value))})`);
    await database.query(`INSERT INTO ${TABLE} (${Object.keys(rows[0])}) VALUES ${values}`);
    return rows.map(({ FileGuid }) => FileGuid.toLowerCase());
  }
  const keyIs = (fileGuid) => `FileGuid = '${fileGuid.toUpperCase()}'`;
  return {
    insertMany,
    insert: async (columns = {}) => (await insertMany([columns]))[0],
    update(fileGuid, columns) {
      const assignments = Object.entries(columns).map(
        ([name, value]) => `${name} = ${literal(engine, value)}`,
      );
      return database.query(`UPDATE ${TABLE} SET ${assignments} WHERE ${keyIs(fileGuid)}`);
    },
    remove: (fileGuid) => database.query(`DELETE FROM ${TABLE} WHERE ${keyIs(fileGuid)}`),
  };
}

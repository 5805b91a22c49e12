import { beforeAll, describe, expect, it } from 'vitest';
import { newFileGuid } from '../../../src/blob/file-guid.js';
import { literal } from '../../support/classic-table.js';
import { engines } from '../../support/databases.js';
import { failureOf, lookUp, readAll, storeOn } from '../../support/stores.js';

const TYPES = {
  sqlite: { schema: 'main', bytes: 'BLOB', naive: 'TEXT', zoned: 'TEXT' },
  postgres: { schema: 'site', bytes: 'bytea', naive: 'timestamp', zoned: 'timestamptz' },
  mssql: { schema: 'site', bytes: 'varbinary(max)', naive: 'datetime2(7)', zoned: 'datetimeoffset' },
};
const COLUMNS = 'fileGuid=id, content=[File Data], lastModifiedDate=Updated';

describe.for(engines)('a table with other names on $name', (engine) => {
  if (engine.skip) return it.skip('needs the server');
  const { schema, bytes, naive, zoned } = TYPES[engine.id];
  const table = `${schema}."My Files"`;
  let database;
  beforeAll(async () => {
    database = await engine.create();
    if (engine.id !== 'sqlite') await database.query(`CREATE SCHEMA ${schema}`);
    await database.query(`
      CREATE TABLE ${table} (
        Id varchar(38) PRIMARY KEY, "File Data" ${bytes}, Updated ${naive}, Zoned ${zoned}, Revision int, Title varchar(50))`);
    await database.query(`
      CREATE VIEW Published AS
      SELECT Id AS FileGuid, "File Data" AS Content, Updated AS LastModifiedDate FROM ${table} WHERE Revision > 0`);
    return database.drop;
  });

  async function insert(spell = (guid) => guid, revision = 1) {
    const fileGuid = newFileGuid();
    await database.query(`
      INSERT INTO ${table} VALUES ('${spell(fileGuid)}', ${literal(engine, Buffer.from('bytes'))},
        '2020-02-03 04:05:06.123456', '2020-02-03 04:05:06.5+02:00', ${revision}, 'report.pdf')`);
    return fileGuid;
  }
  const update = (fileGuid, assignment) =>
    database.query(`UPDATE ${table} SET ${assignment} WHERE Id = '${fileGuid}'`);

  it('finds keys that are text, however they are spelled', async () => {
    const store = await storeOn(database, {
      table: `[${schema}].[my files]`,
      columns: `${COLUMNS},name=title`,
    });
    for (const spell of [
      undefined,
      (guid) => `{${guid.toUpperCase()}}`,
      (guid) => guid.replaceAll('-', ''),
    ]) {
      const file = await lookUp(store, await insert(spell));
      expect(file).toMatchObject({ name: 'report.pdf', contentType: 'application/pdf' });
      expect(String(await readAll(store, file))).toBe('bytes');
    }
  });

  it('notices a date that moves by a microsecond', async () => {
    const store = await storeOn(database, { table, columns: COLUMNS });
    const before = await lookUp(store, await insert());
    await update(before.fileGuid, "Updated = '2020-02-03 04:05:06.123457'");
    const after = await lookUp(store, before.fileGuid, before);
    expect(after.lastModifiedDate).toEqual(new Date('2020-02-03T04:05:06.123Z'));
    expect(after.version).not.toBe(before.version);
  });

  it('lets a date with an offset keep it', async () => {
    const columns = COLUMNS.replace('Updated', 'Zoned');
    const store = await storeOn(database, { table, columns, tableTimeZone: 'Asia/Tokyo' });
    const file = await lookUp(store, await insert());
    expect(file.lastModifiedDate).toEqual(new Date('2020-02-03T02:05:06.500Z'));
    expect(String(await readAll(store, file))).toBe('bytes');
  });

  const versionColumns = engine.id === 'postgres' ? ['Revision', 'xmin'] : ['Revision'];
  it.for(versionColumns)('checks by the version column %s where there is no date', async (version) => {
    const store = await storeOn(database, {
      table,
      columns: `fileGuid=Id,content=File Data,version=${version}`,
    });
    const before = await lookUp(store, await insert());
    expect(before).toMatchObject({ content: { checkable: true }, lastModifiedDate: null });
    await update(before.fileGuid, 'Revision = 2');
    expect((await lookUp(store, before.fileGuid, before)).version).not.toBe(before.version);
    await expect(readAll(store, before)).rejects.toMatchObject({ code: 'version-gone' });
  });

  it.runIf(engine.id === 'mssql')('reads the old types image, ntext and smalldatetime', async () => {
    const [fileGuid, content] = [newFileGuid(), Buffer.alloc(30_000, 'abcdefg')];
    await database.query(
      'CREATE TABLE Old (FileGuid uniqueidentifier, Content image, Name ntext, LastModifiedDate smalldatetime)',
    );
    await database.query(
      `INSERT INTO Old VALUES ('${fileGuid}', ${literal(engine, content)}, 'a.txt', '20010203 04:05')`,
    );
    const store = await storeOn(database, { table: 'Old', chunkSize: 20_000 });
    const file = await lookUp(store, fileGuid);
    expect(file).toMatchObject({ name: 'a.txt', lastModifiedDate: new Date('2001-02-03T04:05:00Z') });
    expect((await readAll(store, file)).equals(content)).toBe(true);
  });

  it('serves a view, and only what the view shows', async () => {
    const store = await storeOn(database, { table: 'published' });
    const [shown, hidden] = [await insert(), await insert(undefined, 0)];
    const files = await store.findMany([shown, hidden]);
    expect([...files.keys()]).toEqual([shown]);
    expect(String(await readAll(store, files.get(shown)))).toBe('bytes');
  });

  it.for([
    [{ table: 'Nothing' }, /no table or view "Nothing"/],
    [{ table: "x'; DROP TABLE y; --" }, /no table or view/],
    [
      { table },
      /no column "FileGuid".*--columns fileGuid=NAME.*Id, File Data, Updated, Zoned, Revision, Title/i,
    ],
    [{ table, columns: `${COLUMNS},name=Tittle` }, /no column "Tittle".*Revision, Title/i],
    [{ table, columns: 'fileGuid=Id,content=File Data' }, /no column "LastModifiedDate".*without caching/],
    [{ table, columns: COLUMNS.replace('=id', '=Revision') }, /Revision must hold GUIDs/i],
    ...(engine.id === 'sqlite'
      ? []
      : [[{ table, columns: COLUMNS.replace('[File Data]', 'Title') }, /Title is of type/i]]),
  ])('refuses %o', async ([settings, message]) => {
    await insert();
    const error = await failureOf(storeOn(database, settings));
    expect(error).toMatchObject({ code: 'invalid-setting', message: expect.stringMatching(message) });
  });
});

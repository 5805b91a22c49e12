import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { classicWriter, createClassicTable, TABLE } from '../support/classic-table.js';
import { engines, postgres, sqlite } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { flagsOf, PROGRAM, runProgram, startNode } from '../support/node.js';
import { count, freshDatabase, put, storeOn } from '../support/stores.js';

const copy = (settings) => runProgram(['copy', ...flagsOf(settings)]);

describe.for(engines)('blobfarm copy from a table in $name', (engine) => {
  it.skipIf(engine.skip)('keeps old links, names and dates', async () => {
    const [source, target] = [await freshDatabase(engine), await freshDatabase(sqlite)];
    await createClassicTable(engine, source);
    const bytes = randomBytes(30_000);
    const [fileGuid] = await classicWriter(engine, source).insertMany([
      { Content: bytes, Name: 'été.png' },
      {},
    ]);

    const flags = {
      from: source.address,
      table: TABLE,
      tableTimeZone: '+02:00',
      to: target.address,
      chunkSize: '8KB',
    };
    expect(await copy(flags)).toMatchObject({
      code: 0,
      stdout: 'Copied 2 files (29.3 KB); 0 already there; 0 failed.\n',
    });
    const node = await startNode({ database: target.address });
    expect((await node.request(`/cache.aspx?FileGuid=${fileGuid}`)).body.equals(bytes)).toBe(true);
    expect((await node.api('GET', `/api/files/${fileGuid}`)).json).toMatchObject({
      name: 'été.png',
      numberOfChunks: 4,
      firstModifiedDate: '2011-01-02T01:04:05.000Z',
      lastModifiedDate: '2012-06-07T06:09:10.630Z',
    });
    await node.stop();
  });
});

describe('blobfarm copy', () => {
  it.skipIf(postgres.skip)('finishes what a killed copy began', async () => {
    const [source, target] = [await freshDatabase(sqlite), await freshDatabase(postgres)];
    const store = await storeOn(source);
    for (let index = 0; index < 12; index++) {
      await put(store, randomBytes(3000), {
        fileGuid: `0000000${index < 6 ? 1 : 2}-0000-0000-0000-${String(index).padStart(12, '0')}`,
      });
    }
    await storeOn(target);

    // The chunks of the last six files wait for a lock.
    await target.query(`
      CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        PERFORM pg_advisory_xact_lock_shared(1) FROM BlobfarmContents
        WHERE ContentId = NEW.ContentId AND FileGuid::text LIKE '00000002%';
        RETURN NEW;
      END $$;
      CREATE TRIGGER Hold BEFORE INSERT ON BlobfarmChunks FOR EACH ROW EXECUTE FUNCTION hold()`);
    const blocker = new pg.Client(target.address);
    await blocker.connect();
    await blocker.query('SELECT pg_advisory_lock(1)');
    const flags = { from: source.address, to: target.address };
    const first = spawn(process.execPath, [PROGRAM, 'copy', ...flagsOf(flags)], { stdio: 'ignore' });
    onTestFinished(() => void first.kill('SIGKILL'));
    for (const rows of ['pg_locks WHERE NOT granted', 'BlobfarmFiles']) {
      await untilPasses(async () => expect(await count(target, rows)).toBeGreaterThan(0), 40_000);
    }
    first.kill('SIGKILL');
    await once(first, 'exit');
    await blocker.end();

    const { code, stdout } = await copy({ ...flags, json: true });
    const { copied, unchanged } = JSON.parse(stdout);
    expect([code, copied + unchanged]).toEqual([0, 12]);
    expect(unchanged).toBeGreaterThan(0);
    expect(copied).toBeGreaterThanOrEqual(6);
    expect((await runProgram(['verify', '--database', target.address])).stdout).toMatch(/^12 files sound/);
  });

  it('names a damaged file, copies the rest and exits with 1', async () => {
    const [source, target] = [await freshDatabase(sqlite), await freshDatabase(sqlite)];
    const store = await storeOn(source);
    const [damaged] = [await put(store, 'one', { name: 'broken.txt' }), await put(store, 'two')];
    await source.query(
      `UPDATE BlobfarmChunks SET Bytes = x'000000' WHERE ContentId = '${damaged.content.id}'`,
    );
    expect(await copy({ from: source.address, to: target.address })).toMatchObject({
      code: 1,
      stdout: 'Copied 1 file (3 bytes); 0 already there; 1 failed.\n',
      stderr: expect.stringMatching(`^${damaged.fileGuid} "broken.txt": .*SHA-256`),
    });
  });

  it('does not take a database without its tables for one without files', async () => {
    const source = await freshDatabase(sqlite);
    await createClassicTable(sqlite, source);
    expect(await copy({ from: source.address, to: 'sqlite:new.db' })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/no tables of blobfarm's/),
    });
  });
});

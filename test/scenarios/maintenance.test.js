import { execFile, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import Sqlite from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { engines } from '../support/databases.js';
import { untilPasses } from '../support/eventually.js';
import { runProgram, startNode } from '../support/node.js';
import { count, freshDatabase, put, readAll, storeOn } from '../support/stores.js';

const hasShell = spawnSync('sqlite3', ['-version']).status === 0;
const run = (command, database, ...rest) => runProgram([command, '--database', database, ...rest]);
const pathOf = (node) => node.database.replace('sqlite:', '');

describe.for(engines)('maintenance on $name', (engine) => {
  it.skipIf(engine.skip)('sweeps what was replaced, and finds what is damaged', async () => {
    const database = await freshDatabase(engine);
    const store = await storeOn(database);
    const { fileGuid } = await put(store, randomBytes(3000));
    const [kept, damaged] = [await put(store, 'new', { fileGuid }), await put(store, randomBytes(3000))];

    expect((await run('sweep', database.address, '--grace', '1h')).stdout).toBe(
      'Swept 0 versions in 0 chunks.\n',
    );
    expect(JSON.parse((await run('sweep', database.address, '--json')).stdout)).toEqual({
      versions: 1,
      chunks: 3,
    });
    expect(await count(database, 'BlobfarmChunks')).toBe(4);
    expect(String(await readAll(store, kept))).toBe('new');
    expect(await run('verify', database.address)).toMatchObject({
      code: 0,
      stdout: '2 files sound (2.9 KB); 0 damaged.\n',
    });

    await database.query('DELETE FROM BlobfarmChunks WHERE ChunkIndex = 2');
    const { code, stdout } = await run('verify', database.address, '--json');
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({ sound: 1, failures: [{ fileGuid: damaged.fileGuid }] });
  });
});

describe('maintenance of a SQLite file', () => {
  it('gives swept space back to the file system under a running node', async () => {
    const node = await startNode();
    const { fileGuid } = await node.put(randomBytes(20_000_000));
    await node.api('DELETE', `/api/files/${fileGuid}`);
    await run('sweep', node.database);
    await node.stop();
    expect((await stat(pathOf(node))).size).toBeLessThan(2_000_000);
  });

  it.for([['verify'], ['sweep'], ['backup', 'copy.db']])(
    '%s refuses a mistyped path',
    async ([command, ...rest]) => {
      expect(await run(command, 'sqlite:mistyped.db', ...rest)).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/no such/),
      });
    },
  );

  it('makes a sound backup while uploads go on, and overwrites nothing unasked', async () => {
    const node = await startNode({ chunkSize: '16KB' });
    const { fileGuid } = await node.put(randomBytes(200_000));
    const backup = join(node.folder, 'backups', 'monday.db');
    let result;
    const backingUp = run('backup', node.database, backup).then((outcome) => (result = outcome));
    while (!result) await node.put(randomBytes(200_000), { fileGuid });
    expect((await backingUp).code).toBe(0);
    expect(await readdir(join(node.folder, 'backups'))).toEqual(['monday.db']);
    expect((await run('verify', `sqlite:${backup}`)).stdout).toMatch(/^1 file sound/);

    expect((await run('backup', node.database, backup)).stderr).toMatch(/add --overwrite/);
    expect((await run('backup', node.database, backup, '--overwrite')).code).toBe(0);
    expect((await run('backup', node.database, pathOf(node), '--overwrite')).stderr).toMatch(
      /database itself/,
    );
  });

  /** Two warm nodes, and a backup from before one file was replaced, one deleted and one added. */
  async function farmWithBackup() {
    const one = await startNode();
    const nodes = [one, await startNode({ database: one.database })];
    const [replaced, deleted] = [await one.put('old'), await one.put('deleted')];
    const backup = join(one.folder, 'backup.db');
    await run('backup', one.database, backup);
    await one.put('new', { fileGuid: replaced.fileGuid });
    await one.api('DELETE', `/api/files/${deleted.fileGuid}`);
    const added = await one.put('added');
    for (const node of nodes) {
      for (const { fileGuid } of [replaced, added]) {
        await untilPasses(async () => expect((await node.get(fileGuid)).tier).toMatch(/memory|disk/), 20_000);
      }
    }
    const { etag } = (await one.get(replaced.fileGuid)).headers;
    async function expectRestored(node) {
      expect(await node.get(replaced.fileGuid, { 'if-none-match': etag })).toMatchObject({
        status: 200,
        text: 'old',
      });
      expect((await node.get(deleted.fileGuid)).text).toBe('deleted');
      expect((await node.get(added.fileGuid)).status).toBe(404);
    }
    return { nodes, backup, path: pathOf(one), fileGuid: replaced.fileGuid, expectRestored };
  }

  async function restoreWithShell(backup, path) {
    await promisify(execFile)('sqlite3', ['-cmd', '.timeout 30000', path, `.restore '${backup}'`]);
  }
  async function restoreWithApi(backup, path) {
    const source = new Sqlite(backup);
    await source.backup(path).finally(() => source.close());
  }

  it(`serves a backup that was restored under warm nodes, by ${hasShell ? 'sqlite3' : 'the backup API'}`, async () => {
    const { nodes, backup, path, fileGuid, expectRestored } = await farmWithBackup();
    await (hasShell ? restoreWithShell : restoreWithApi)(backup, path);
    for (const node of nodes) await expectRestored(node);
    await nodes[1].put('end', { fileGuid });
    expect((await nodes[0].get(fileGuid)).text).toBe('end');
  });

  it('answers nothing stale, and takes no upload, once a backup is moved over the file in use', async () => {
    const { nodes, backup, path, fileGuid, expectRestored } = await farmWithBackup();
    await rename(backup, path);
    for (const node of nodes) {
      expect((await node.get(fileGuid)).status).toBe(503);
      await expect(node.put('lost', { fileGuid })).rejects.toThrow(/503/);
    }
    await untilPasses(
      () => expect(nodes[0].output()).toMatch(/was replaced or removed while in use/),
      20_000,
    );

    // What the message says to do.
    for (const node of nodes) await node.stop();
    for (const suffix of ['-wal', '-shm']) await rm(path + suffix, { force: true });
    await expectRestored(await nodes[0].restart());
  });
});

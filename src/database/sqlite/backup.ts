import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, open, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { BlobfarmError, messageOf } from '../../blob/errors.js';
import { connectSqlite } from './driver.js';

/** Copies a database as it stands at one moment, while others go on writing. Gives the size of the copy. */
export async function backUpSqlite(source: string, target: string, overwrite: boolean): Promise<number> {
  const unfinished = `${target}.${randomBytes(4).toString('hex')}.partial`;
  try {
    if (!existsSync(source)) throw new Error('there is no such database');
    const original = await stat(source);
    if (existsSync(target)) await checkTarget(source, target, overwrite);
    await mkdir(dirname(target), { recursive: true });
    await writeFile(unfinished, '', { flag: 'wx', mode: original.mode | 0o200 });

    // Not the backup API, which starts again whenever another connection commits, and so may never end.
    const connection = connectSqlite(source, { readonly: true });
    try {
      connection.prepare('VACUUM INTO ?').run(unfinished);
    } finally {
      connection.close();
    }
    await flush(unfinished, 'r+');
    await rename(unfinished, target);
    // Windows cannot open a folder, and needs no flush of one.
    await flush(dirname(target), 'r').catch(() => undefined);
    return (await stat(target)).size;
  } catch (error) {
    await rm(unfinished, { force: true }).catch(() => undefined);
    throw new BlobfarmError('invalid-setting', `Cannot back up ${source} to ${target}: ${messageOf(error)}.`);
  }
}

async function checkTarget(source: string, target: string, overwrite: boolean): Promise<void> {
  const existing = await stat(target);
  if (existing.isDirectory()) throw new Error('that is a folder; name a file in it');
  for (const part of [source, `${source}-wal`, `${source}-shm`].filter((path) => existsSync(path))) {
    const { dev, ino } = await stat(part);
    if (dev === existing.dev && ino === existing.ino) throw new Error('that is the database itself');
  }
  if (existsSync(`${target}-wal`)) throw new Error('that database has a -wal file, so it may be in use');
  if (!overwrite) throw new Error('the file exists; add --overwrite to replace it');
}

async function flush(path: string, flags: string): Promise<void> {
  const handle = await open(path, flags);
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

import { existsSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import type { BucketSettings } from '../../blob/bucket.js';
import { causeOf, Failure } from '../client/failure.js';
import { inImportOrder } from './import-order.js';
import { FILES_FOLDER, isManifest, MANIFEST, readManifest, type Entry } from './manifest.js';

export const STANDARD_INPUT = '-';

/** Something to upload. */
export interface Source {
  readonly path: string;
  /** Undefined for a pipe. */
  readonly size: number | undefined;
  /** For a file that was found in a folder: its path from there, with forward slashes. */
  readonly pathInFolder?: string;
  /** For a file that goes back from an export. */
  readonly exported?: { readonly folder: string; readonly entry: Entry };
}

export interface Found {
  readonly sources: Source[];
  /** What a folder holds that is not uploaded. */
  readonly skipped: string[];
  /** Manifests that may not list every file of their farm. */
  readonly unfinished: string[];
  /** The buckets of the exports. */
  readonly buckets: Map<string, BucketSettings>;
}

/** Everything is found before anything is sent, so that a mistyped path uploads nothing. */
export async function findSources(paths: readonly string[]): Promise<Found> {
  if (paths.filter((path) => path === STANDARD_INPUT).length > 1)
    throw new Failure('Standard input can be read only once.');
  const found: Found = { sources: [], skipped: [], unfinished: [], buckets: new Map() };
  for (const path of paths) {
    const stats = path === STANDARD_INPUT ? undefined : await stat(path).catch(cannotRead(path));
    if (!stats?.isDirectory()) {
      if (basename(path) === MANIFEST) await addExport(dirname(path), found);
      // The files under /proc say that they are empty.
      else found.sources.push({ path, size: stats?.isFile() && stats.size > 0 ? stats.size : undefined });
    } else if (existsSync(join(path, MANIFEST))) await addExport(path, found);
    else if (!isPartOfExport(path, paths)) await addFolder(path, found);
  }
  return found;
}

/** Without its manifest, an export would be uploaded as new files, and those that were private would be public. */
export async function refuseStrayManifests({ sources }: Found): Promise<void> {
  for (const { path, size, exported } of sources) {
    if (exported || !size || !(await isManifest(path))) continue;
    const cure =
      basename(path) === MANIFEST ? `name its folder, ${dirname(path)}` : `rename it to ${MANIFEST}`;
    throw new Failure(
      `${path} is the manifest of an export, so nothing was uploaded. To put the export back, ${cure}. ` +
        'To upload these as ordinary files, give --private or --public.',
    );
  }
}

/** The shell turns `backup/*` into the manifest and the folder of its files. */
function isPartOfExport(folder: string, paths: readonly string[]): boolean {
  return paths.some(
    (path) => basename(path) === MANIFEST && resolve(dirname(path), FILES_FOLDER) === resolve(folder),
  );
}

async function addExport(folder: string, found: Found): Promise<void> {
  const { entries, buckets, isFinished } = await readManifest(join(folder, MANIFEST));
  if (!isFinished) found.unfinished.push(join(folder, MANIFEST));
  for (const [name, settings] of buckets) found.buckets.set(name, settings);
  for (const entry of inImportOrder(entries.values()))
    found.sources.push({ path: join(folder, entry.path), size: entry.size, exported: { folder, entry } });
}

/** Hidden names are left out: `.git` and `.env` were not meant for the web. Links to folders could loop. */
async function addFolder(folder: string, found: Found, prefix = ''): Promise<void> {
  const children = await readdir(folder, { withFileTypes: true }).catch(cannotRead(folder));
  for (const child of children.sort((one, other) => (one.name < other.name ? -1 : 1))) {
    const path = join(folder, child.name);
    if (child.name.startsWith('.')) found.skipped.push(path);
    else if (child.isDirectory()) await addFolder(path, found, `${prefix}${child.name}/`);
    else {
      const stats = await stat(path).catch(child.isFile() ? cannotRead(path) : () => undefined);
      if (stats?.isFile()) found.sources.push({ path, size: stats.size, pathInFolder: prefix + child.name });
      else found.skipped.push(path);
    }
  }
}

function cannotRead(path: string): (error: unknown) => never {
  return (error) => {
    throw new Failure(`Cannot read ${path}: ${causeOf(error)}.`);
  };
}

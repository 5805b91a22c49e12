import { lstat, mkdir, opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { MINUTE } from '../../blob/quantities.js';
import { parseCopyName, parseDraftName } from '../copy-id.js';
import type { IndexedCopy } from '../lru-index.js';

const DRAFT_IDLE_AFTER = 10 * MINUTE;

export interface Scan {
  /** Copies that were not known, least recently used first. */
  readonly found: readonly IndexedCopy[];
  readonly missing: ReadonlySet<string>;
  readonly drafts: readonly { readonly name: string; readonly copyName: string; readonly idle: boolean }[];
}

/** Compares the folder with the names that are known to be in it. Other people's files are passed over. */
export async function scanFolder(
  folder: string,
  known: ReadonlySet<string>,
  signal: AbortSignal,
): Promise<Scan> {
  await mkdir(folder, { recursive: true });
  const missing = new Set(known);
  const found: (IndexedCopy & { usedAt: number })[] = [];
  const drafts: Scan['drafts'][number][] = [];

  for await (const { name } of await opendir(folder, { bufferSize: 256 })) {
    signal.throwIfAborted();
    if (missing.delete(name)) continue;
    const copy = parseCopyName(name);
    const draftOf = copy ? undefined : parseDraftName(name);
    const stats = (copy ?? draftOf) && (await lstat(join(folder, name)).catch(() => undefined));
    if (!stats?.isFile()) continue;
    // The modification time is the row's. The change time is when the copy was made.
    const { size, atimeMs, ctimeMs } = stats;
    if (copy) found.push({ ...copy, size, cachedAt: ctimeMs, usedAt: Math.max(atimeMs, ctimeMs) });
    if (draftOf) drafts.push({ name, copyName: draftOf.name, idle: Date.now() - ctimeMs > DRAFT_IDLE_AFTER });
  }
  return { found: found.sort((one, other) => one.usedAt - other.usedAt), missing, drafts };
}

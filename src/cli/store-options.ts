// What the commands that work straight on a database have in common.
import { InvalidArgumentError, Option } from 'commander';
import { BlobfarmError, messageOf } from '../blob/errors.js';
import { MB } from '../blob/quantities.js';
import { openStore, type StoreSettings } from '../store/open-store.js';
import { reasonOf } from '../store/start-up-error.js';
import type { Store } from '../store/store.js';

export const DEFAULT_CHUNK_SIZE = MB;

export function databaseOption(): Option {
  return new Option('--database <address>', 'the database, as for serve')
    .env('BLOBFARM_DATABASE')
    .default('sqlite:data/blobfarm.db');
}

export function jsonOption(): Option {
  return new Option('--json', 'print the result as JSON');
}

export function argumentParser(parse: (text: string) => number | undefined, allowed: string) {
  return (text: string): number => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(`It must be ${allowed}.`);
    return value;
  };
}

export async function withStore<Result>(
  settings: Omit<StoreSettings, 'chunkSize'> & { readonly chunkSize?: number },
  work: (store: Store) => Promise<Result>,
): Promise<Result> {
  const store = await openStore({ chunkSize: DEFAULT_CHUNK_SIZE, ...settings });
  try {
    return await work(store);
  } catch (error) {
    throw error instanceof BlobfarmError ? new BlobfarmError(error.code, explained(error)) : error;
  } finally {
    await store.close();
  }
}

/** A client is not told the driver's words, but whoever runs a command needs them. */
export function explained(error: Error): string {
  return error.cause === undefined
    ? error.message
    : `${messageOf(error).replace(/\.$/, '')}: ${reasonOf(error)}.`;
}

import type { FileRecord } from '../../blob/record.js';
import { MAX_PAGE_SIZE } from '../../store/list-query.js';
import type { Client } from './client.js';
import { Refusal } from './failure.js';

interface Page {
  readonly files: readonly FileRecord[];
  readonly total: number;
  readonly next: string | null;
}

export interface Listing {
  readonly sort?: string | undefined;
  readonly q?: string | undefined;
  readonly type?: string | undefined;
  readonly limit?: number | undefined;
}

export async function* pagesOf(
  client: Client,
  { limit = Infinity, ...filter }: Listing,
): AsyncGenerator<Page> {
  let cursor: string | undefined;
  do {
    const query = { ...filter, cursor, pageSize: Math.min(limit, MAX_PAGE_SIZE) };
    const page = await client.json<Page>('GET', '/api/files', 'files', { query });
    yield page;
    limit -= page.files.length;
    cursor = page.next ?? undefined;
  } while (cursor && limit > 0);
}

export async function findRecord(client: Client, fileGuid: string): Promise<FileRecord | undefined> {
  try {
    return await client.json<FileRecord>('GET', `/api/files/${fileGuid}`, 'fileGuid');
  } catch (error) {
    if (isNotFound(error)) return undefined;
    throw error;
  }
}

export function isNotFound(error: unknown): error is Refusal {
  return error instanceof Refusal && error.code === 'not-found';
}

import { resolve } from 'node:path';
import { parsePostgresUrl, type PostgresAddress } from './postgres-address.js';
import { badAddress } from './refusal.js';

export interface SqliteAddress {
  readonly engine: 'sqlite';
  readonly path: string;
}

export type DatabaseAddress = SqliteAddress | PostgresAddress;

export function parseAddress(given: string): DatabaseAddress {
  const text = given.trim();
  if (/^postgres(?:ql)?:\/\//i.test(text)) return parsePostgresUrl(text);
  const path = /^sqlite:(?:\/\/)?(.+)$/i.exec(text)?.[1];
  if (path && path !== ':memory:') return { engine: 'sqlite', path: resolve(path) };
  throw badAddress('must be sqlite:FILE or postgres://…');
}

/** Names a database in a message, without the password. */
export function describeAddress(address: DatabaseAddress): string {
  if (address.engine === 'sqlite') return `the SQLite database ${address.path}`;
  return `the PostgreSQL database "${address.database}" on ${address.host}:${address.port}`;
}

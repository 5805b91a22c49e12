// What PostgreSQL's error codes mean: https://www.postgresql.org/docs/current/errcodes-appendix.html
import pg from 'pg';
import { messageOf, systemCodeOf } from '../../blob/errors.js';
import type { Fault } from '../failures.js';

export const NO_SUCH_DATABASE = '3D000';
export const MADE_BY_ANOTHER_NODE = ['42P04', '23505'];
const STARTING_OR_CROWDED = ['57P03', '53300'];

const FAULTS: Readonly<Record<string, Fault>> = {
  '40001': 'undone',
  '40P01': 'undone',
  '53300': 'undone',
  '55P03': 'undone',
  '57P01': 'disconnected',
  '57P02': 'disconnected',
  '57P05': 'disconnected',
  ECONNRESET: 'disconnected',
  EPIPE: 'disconnected',
  '53100': 'full',
  '23001': 'foreign-key',
  '23503': 'foreign-key',
};

/** The classes that are about the connection, the login, the server's role or its resources, not the statement. */
const OUTAGE = /^(08|25|28|3D|40|53|55|57|58)/;

export function faultOf(error: unknown): Fault | undefined {
  if (/^Connection terminated unexpectedly|is not queryable/.test(messageOf(error))) return 'disconnected';
  const code = systemCodeOf(error) ?? '';
  return FAULTS[code] ?? (error instanceof pg.DatabaseError && !OUTAGE.test(code) ? 'refused' : undefined);
}

/** Whether a later login could succeed. */
export function isPassing(cause: unknown): boolean {
  return STARTING_OR_CROWDED.includes(systemCodeOf(cause) ?? '') || faultOf(cause) === 'disconnected';
}

export function adviceOn(cause: unknown): string | undefined {
  const message = messageOf(cause);
  if (systemCodeOf(cause) === NO_SUCH_DATABASE) return 'Create it, or start with --create-database';
  if (/password must be a/.test(message)) return 'The server wants a password, and the address has none';
  if (/no encryption|SSL off/.test(message)) return 'If the server wants TLS, add ?sslmode=verify-full';
  if (systemCodeOf(cause) === 'ENOENT' || cause instanceof pg.DatabaseError) return undefined;
  return /certificate/i.test(message)
    ? 'Name its issuer with sslrootcert=FILE, or skip the check with sslmode=require'
    : undefined;
}

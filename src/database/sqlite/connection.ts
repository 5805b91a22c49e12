import { hash } from 'node:crypto';
import type Sqlite from 'better-sqlite3';
import { LRUCache } from 'lru-cache';
import { free } from '../../blob/free.js';
import { COMMITTED } from '../batch.js';
import type { ResultColumn, Row } from '../database.js';
import { NAME_FUNCTIONS } from './name-dialect.js';
import { connectSqlite } from './driver.js';
import { SHA256_FUNCTION } from './source-dialect.js';

export type SqliteValue = string | number | Uint8Array | null;

export interface BoundStep {
  readonly text: string;
  readonly values: SqliteValue[];
  readonly isCondition: boolean;
}

export interface ConnectionOptions {
  readonly path: string;
  readonly readOnly: boolean;
  /** Milliseconds to wait for another connection's lock. The waiting blocks the thread. */
  readonly busyTimeout: number;
}

/** One synchronous connection that remembers its prepared statements. */
export class SqliteConnection {
  private readonly connection: Sqlite.Database;
  private readonly statements = new LRUCache<string, Sqlite.Statement<SqliteValue[], Row>>({ max: 200 });

  constructor({ path, readOnly, busyTimeout }: ConnectionOptions) {
    this.connection = connectSqlite(path, { readonly: readOnly, timeout: busyTimeout });
    // In kilobytes. The default is four times this, and would fill with chunks that pass through only once.
    this.connection.pragma('cache_size = -4096');
    this.connection.function(
      SHA256_FUNCTION,
      { directOnly: true },
      (bytes: Buffer | null) => bytes && hash('sha256', bytes),
    );
    for (const [name, apply] of Object.entries(NAME_FUNCTIONS)) {
      this.connection.function(
        name,
        { directOnly: true, deterministic: true },
        (text: string | number | null) => (text === null ? null : apply(String(text))),
      );
    }
  }

  query(text: string, values: SqliteValue[]): Row[] {
    return this.prepared(text).all(...values);
  }

  describe(text: string): ResultColumn[] {
    return this.connection
      .prepare(text)
      .columns()
      .map(({ name, type }) => ({ name, type: type?.toLowerCase() ?? '' }));
  }

  execute(text: string, values: SqliteValue[]): number {
    return this.prepared(text).run(...values).changes;
  }

  script(text: string): void {
    this.connection.exec(text);
  }

  /** The first column of the first row. */
  value(text: string, values: SqliteValue[]): unknown {
    return this.prepared(text)
      .pluck()
      .get(...values);
  }

  /** Copies the first column of every row into `memory`, as far as it fits. Gives that back, and their length. */
  join(text: string, values: SqliteValue[], memory: Uint8Array): [Uint8Array, number] {
    let length = 0;
    for (const value of this.prepared(text)
      .pluck()
      .iterate(...values)) {
      if (!Buffer.isBuffer(value)) continue;
      value.copy(memory, length);
      length += value.length;
      free([value]);
    }
    return [memory, length];
  }

  /**
   * Runs one statement without waiting for the disk. The next durable commit flushes the same log, and with
   * it this write.
   */
  executeUnflushed(text: string, values: SqliteValue[]): number {
    this.script('PRAGMA synchronous = NORMAL');
    try {
      return this.execute(text, values);
    } finally {
      this.script('PRAGMA synchronous = FULL');
    }
  }

  /** Gives the index of the condition that did not hold, or COMMITTED. */
  batch(steps: readonly BoundStep[]): number {
    this.script('BEGIN IMMEDIATE');
    try {
      for (const [index, { text, values, isCondition }] of steps.entries()) {
        if (!isCondition) this.execute(text, values);
        else if (!this.value(`SELECT ${text}`, values)) return index;
      }
      this.script('COMMIT');
      return COMMITTED;
    } finally {
      this.rollBack();
    }
  }

  /** Some errors end the transaction by themselves. */
  rollBack(): void {
    if (this.connection.inTransaction) this.script('ROLLBACK');
  }

  close(): void {
    this.connection.close();
  }

  private prepared(text: string): Sqlite.Statement<SqliteValue[], Row> {
    let statement = this.statements.get(text);
    if (!statement) {
      statement = this.connection.prepare<SqliteValue[], Row>(text);
      this.statements.set(text, statement);
    }
    return statement;
  }
}

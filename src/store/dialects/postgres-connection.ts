import { createHash } from 'node:crypto';
import pg from 'pg';
import { to as copyTo } from 'pg-copy-streams';
import type { Row } from '../database.js';
import type { Statement, Value } from '../sql.js';
import { CHECK_TIMEOUT, STATEMENT_TIMEOUT } from './deadline.js';
import { driverFailed, type Outcome, type Purpose } from './server-database.js';

/** The signature, flags and extension length of binary COPY; then a row's field count and field length. */
const COPY_HEADER = 11 + 4 + 4;
const COPY_FIELD_START = COPY_HEADER + 2 + 4;

/** The check is planned once, perhaps while its table is empty, and the plan must suit it when it is large. */
const CHECK_SETTINGS = `
  SET statement_timeout = ${CHECK_TIMEOUT};
  SET plan_cache_mode = force_generic_plan;
  SET enable_seqscan = off;
  SET jit = off`;

export class StandbyError extends Error {
  constructor() {
    super('the server is a standby, which can lag behind and so serve stale files; use the primary');
  }
}

export class PostgresConnection {
  /** The names of the prepared statements by their text, if this connection may keep any. */
  private prepared: Map<string, string> | undefined;

  constructor(private readonly client: pg.ClientBase) {
    // The statement under way fails with the same error.
    client.on('error', () => undefined);
  }

  /** Runs on every new connection, because a failover can turn the same address into a standby. */
  async setUp(purpose: Purpose): Promise<void> {
    const { rows } = await this.client.query<{ standby: boolean; process: number; dates: string }>(`
      SELECT pg_is_in_recovery() AS standby, pg_backend_pid() AS process, current_setting('DateStyle') AS dates`);
    if (rows[0]?.standby) throw new StandbyError();
    // The driver reads no other style. This is one of the few settings that PgBouncer carries along.
    if (!rows[0]?.dates.startsWith('ISO')) await this.client.query('SET DateStyle = ISO');

    // A pooler announces a process id of its own invention. Behind one, the session is shared with strangers.
    if (!('processID' in this.client) || rows[0]?.process !== this.client.processID) return;
    await this.client.query(
      purpose === 'check' ? CHECK_SETTINGS : `SET statement_timeout = ${STATEMENT_TIMEOUT}`,
    );
    if (purpose === 'check') this.prepared = new Map();
  }

  async run(statement: Statement): Promise<Outcome> {
    const text = statement.render((index) => `$${index + 1}`);
    const values = statement.values.map((value) => (value instanceof Date ? value.toISOString() : value));
    const result = await this.client
      .query<Row>({ name: this.nameOf(text), text, values })
      .catch(driverFailed);
    return { rows: result.rows, rowsTouched: result.rowCount ?? 0 };
  }

  async script(text: string): Promise<void> {
    await this.client.query(text).catch(driverFailed);
  }

  /** Everything is local to the transaction, which is all that a pooler allows. */
  begin(lock: string): Promise<void> {
    const key = createHash('sha256').update(`blobfarm:${lock}`).digest().readBigInt64BE();
    return this.script(`
      BEGIN ISOLATION LEVEL READ COMMITTED;
      SET LOCAL statement_timeout = ${STATEMENT_TIMEOUT};
      SET LOCAL idle_in_transaction_session_timeout = ${STATEMENT_TIMEOUT};
      SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
      SELECT pg_advisory_xact_lock(${key.toString()})`);
  }

  /** An ordinary query would send bytea as hexadecimal, and the driver's binary mode corrupts it. */
  async readBytes(statement: Statement): Promise<Buffer | undefined> {
    // COPY takes no parameters.
    const select = statement.render((index) => literalOf(statement.values[index] ?? null));
    const pieces: Buffer[] = [];
    await new Promise((resolve, reject) => {
      this.client
        .query(copyTo(`COPY (${select}) TO STDOUT (FORMAT binary)`))
        .on('data', (piece: Buffer) => pieces.push(piece))
        .on('end', resolve)
        .on('error', reject);
    }).catch(driverFailed);

    const copy = Buffer.concat(pieces);
    // A count of -1 ends the rows, and a length of -1 is NULL.
    const length = copy.readInt16BE(COPY_HEADER) < 0 ? -1 : copy.readInt32BE(COPY_HEADER + 2);
    return length < 0 ? undefined : copy.subarray(COPY_FIELD_START, COPY_FIELD_START + length);
  }

  private nameOf(text: string): string | undefined {
    if (this.prepared && !this.prepared.has(text)) this.prepared.set(text, `blobfarm_${this.prepared.size}`);
    return this.prepared?.get(text);
  }
}

function literalOf(value: Value): string {
  if (value instanceof Date) return `'${value.toISOString()}'`;
  if (Buffer.isBuffer(value)) return `decode('${value.toString('hex')}', 'hex')`;
  return typeof value === 'string' ? pg.escapeLiteral(value) : String(value);
}

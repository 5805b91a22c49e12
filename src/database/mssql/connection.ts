import { Request, TYPES, type Connection } from 'tedious';
import type { Row } from '../database.js';
import { STATEMENT_TIMEOUT } from '../server/deadline.js';
import { driverFailed, standbyRefused, type Outcome, type ServerConnection } from '../server/pool.js';
import { raw, sql, type Statement, type Value } from '../sql.js';
import { LOCK_NOT_GRANTED, numberOf, ON_STANDBY } from './errors.js';

/** The longest text that is not of a `max` type. */
const SHORT_TEXT = 4000;

/**
 * An availability group's secondary, a geo-secondary in Azure (editions 5 and 8), or a log-shipping standby. A
 * database that is merely read-only changes no more, and so cannot be stale.
 */
const REFUSE_STANDBY = `
  IF CAST(DATABASEPROPERTYEX(DB_NAME(), 'Updateability') AS nvarchar(20)) = 'READ_ONLY'
    IF CAST(SERVERPROPERTY('IsHadrEnabled') AS int) = 1
      OR CAST(SERVERPROPERTY('EngineEdition') AS int) IN (5, 8)
      OR CAST(DATABASEPROPERTYEX(DB_NAME(), 'IsInStandBy') AS int) = 1
      THROW ${ON_STANDBY}, 'The server is a standby.', 1;`;

interface Cell {
  readonly metadata: { readonly colName: string };
  readonly value: unknown;
}

export class MssqlConnection implements ServerConnection {
  ready = false;

  constructor(
    private readonly client: Connection,
    readonly release: () => void,
  ) {}

  async setUp(): Promise<void> {
    // A server can be set to start every session with NOCOUNT ON, and we need the counts.
    await this.script(`SET NOCOUNT OFF; ${REFUSE_STANDBY}`);
    this.ready = true;
  }

  run(statement: Statement): Promise<Outcome> {
    return this.send(
      statement.render((index) => `@p${index}`),
      (request) => {
        for (const [index, value] of statement.values.entries()) bind(request, `p${index}`, value);
        this.client.execSql(request);
      },
    );
  }

  async read(statement: Statement): Promise<Row[]> {
    return (await this.run(sql`${raw(REFUSE_STANDBY)} ${statement}`)).rows;
  }

  async script(text: string): Promise<void> {
    await this.send(text, (request) => this.client.execSqlBatch(request));
  }

  async readValues(statement: Statement, take: (piece: Buffer) => void): Promise<number> {
    const { rows } = await this.run(statement);
    const values = rows.flatMap((row) => Object.values(row)).filter((value) => Buffer.isBuffer(value));
    for (const value of values) take(value);
    return values.length;
  }

  /** sp_getapplock raises no error: it fails by its return code. */
  begin(locks: readonly bigint[]): Promise<void> {
    const take = (lock: bigint): string => `
      EXEC @result = sp_getapplock @Resource = 'blobfarm:${lock.toString()}', @LockMode = 'Exclusive',
        @LockOwner = 'Transaction', @LockTimeout = ${STATEMENT_TIMEOUT};
      IF @result < 0 THROW ${LOCK_NOT_GRANTED}, 'The lock was not granted.', 1;`;
    return this.script(
      `${REFUSE_STANDBY} BEGIN TRANSACTION; DECLARE @result int; ${locks.map(take).join('')}`,
    );
  }

  discard(): void {
    this.client.close();
    this.release();
  }

  private send(text: string, submit: (request: Request) => void): Promise<Outcome> {
    return new Promise<Outcome>((resolve, reject) => {
      const rows: Row[] = [];
      const request = new Request(text, (error, rowsTouched = 0) => {
        if (error) reject(error);
        else resolve({ rows, rowsTouched });
      });
      request.on('row', (cells: Cell[]) => {
        rows.push(
          Object.fromEntries(cells.map(({ metadata, value }) => [metadata.colName.toLowerCase(), value])),
        );
      });
      submit(request);
    }).catch((error: unknown) => {
      if (numberOf(error) === ON_STANDBY) throw standbyRefused();
      return driverFailed(error);
    });
  }
}

/** Lengths are fixed, because each different declaration gets a plan of its own in the server's cache. */
function bind(request: Request, name: string, value: Value): void {
  if (value instanceof Date) request.addParameter(name, TYPES.DateTime2, value, { scale: 3 });
  else if (Buffer.isBuffer(value)) request.addParameter(name, TYPES.VarBinary, value, { length: Infinity });
  else if (typeof value === 'boolean') request.addParameter(name, TYPES.Bit, value);
  else if (typeof value === 'number') {
    request.addParameter(name, Math.abs(value) < 2 ** 31 ? TYPES.Int : TYPES.BigInt, value);
  } else {
    // Against an nvarchar parameter a varchar column is converted, which can turn a seek into a scan.
    const type = /^[ -~]*$/.test(value ?? '') ? TYPES.VarChar : TYPES.NVarChar;
    request.addParameter(name, type, value, {
      length: (value ?? '').length > SHORT_TEXT ? Infinity : SHORT_TEXT,
    });
  }
}

// What SQLite's result codes mean: https://www.sqlite.org/rescode.html
import { databaseUnavailable, messageOf, systemCodeOf } from '../../blob/errors.js';
import { refusalOf, type Fault } from '../failures.js';

/** The codes that are about the statement. The others are about locks, the file or the machine. */
const REFUSED = /^SQLITE_(ERROR|CONSTRAINT|MISMATCH|RANGE|TOOBIG)/;

/** For `.catch`: rethrows an error of SQLite as one of ours, and any other as it is. */
export function explain(error: unknown): never {
  const code = systemCodeOf(error) ?? '';
  if (!code.startsWith('SQLITE_')) throw error;
  throw refusalOf(faultOf(code, messageOf(error)), error) ?? databaseUnavailable(error);
}

function faultOf(code: string, message: string): Fault | undefined {
  if (code === 'SQLITE_FULL') return 'full';
  // By the message, because ON DELETE RESTRICT fails with the code of a trigger.
  if (message === 'FOREIGN KEY constraint failed') return 'foreign-key';
  return REFUSED.test(code) ? 'refused' : undefined;
}

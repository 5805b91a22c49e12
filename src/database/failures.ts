import { BlobfarmError } from '../blob/errors.js';

/**
 * What an error of a driver means. Any other is an outage.
 * - `undone`: the server did nothing, or rolled it back, for a reason that passes, such as a deadlock.
 * - `disconnected`: nobody knows whether the statement took effect.
 * - `full`: no room for data or log.
 * - `foreign-key`: a row is still referred to, or one that is referred to is gone.
 * - `refused`: the server is well, and would refuse the same statement again: a missing right, a trigger.
 */
export type Fault = 'undone' | 'disconnected' | 'full' | 'foreign-key' | 'refused';

/** The failure to report for a fault that is no outage. */
export function refusalOf(fault: Fault | undefined, cause: unknown): BlobfarmError | undefined {
  switch (fault) {
    case 'full':
      return new BlobfarmError('database-full', 'The database is full.', { cause });
    case 'foreign-key':
      return new BlobfarmError(
        'still-referenced',
        'A foreign key of another table still refers to the file. Nothing changed; delete or change that row first.',
        { cause },
      );
    case 'refused':
      return new BlobfarmError('database-error', 'The database refused a statement.', { cause });
    default:
      return undefined;
  }
}

import { statSync } from 'node:fs';
import { databaseUnavailable } from '../../blob/errors.js';

/**
 * Gives a function that throws once `path` names another file than it does now. Open connections stay with a
 * file that was deleted or had another moved over it: they would serve what is stale, and write what is lost.
 */
export function watchIdentity(path: string): () => void {
  const { ino } = statSync(path);
  return () => {
    if (statSync(path, { throwIfNoEntry: false })?.ino === ino) return;
    throw databaseUnavailable(
      new Error(
        `${path} was replaced or removed while in use. Stop every node, delete the -wal and -shm files ` +
          'beside it, which belong to the old file, and start again.',
      ),
    );
  };
}

import { SECOND } from '../../blob/quantities.js';

/** How long a request waits for the cache folder before it goes to the database instead. */
const DISK_TIMEOUT = 2 * SECOND;

/** Gives undefined when the folder takes too long, as it may over the hash of a huge file. The work goes on. */
export function withDiskTimeout<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, DISK_TIMEOUT, undefined);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

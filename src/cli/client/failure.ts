import { getSystemErrorMap } from 'node:util';
import { BlobfarmError, messageOf } from '../../blob/errors.js';

/** Why a command could not do its work, in words for the person who ran it. */
export class Failure extends Error {}

/** A node's answer with a status other than 2xx. */
export class Refusal extends Failure {
  constructor(
    readonly status: number,
    /** Undefined when the answer did not come from blobfarm, but from a balancer or another program. */
    readonly code: string | undefined,
    message: string,
  ) {
    super(message);
  }
}

/** No answer came, so the next request is unlikely to fare better. */
export class Unreachable extends Failure {}

/** `no such file or directory` for ENOENT, without the call and the path that Node adds. */
export function causeOf(error: unknown): string {
  // A name with several addresses fails with one error for each.
  if (error instanceof AggregateError) return causeOf(error.errors[0]);
  const errno = error instanceof Error && 'errno' in error ? Number(error.errno) : 0;
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error).trim();
}

/** The words for a failure that the user can do something about. Anything else is a fault of ours, and is thrown on. */
export function explain(error: unknown): string {
  if (error instanceof Failure || error instanceof BlobfarmError) return error.message;
  if (!(error instanceof Error && 'syscall' in error)) throw error;
  const path = 'dest' in error ? error.dest : 'path' in error ? error.path : undefined;
  return `Cannot ${String(error.syscall)}${typeof path === 'string' ? ` ${path}` : ''}: ${causeOf(error)}.`;
}

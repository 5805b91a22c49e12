import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { databaseUnavailable } from '../../blob/errors.js';
import type { ConnectionOptions, SqliteConnection } from './sqlite-connection.js';
import { transferable } from './thread-memory.js';

type Method = keyof SqliteConnection;

export interface Call {
  readonly id: number;
  readonly method: Method;
  readonly parameters: unknown[];
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: { readonly message: string; readonly code: string | undefined };
}

/** A connection on a thread of its own, where waiting for a lock or the disk does not stop deliveries. */
export class SqliteThread {
  private readonly worker: Worker;
  private readonly exited: Promise<void>;
  private readonly waiting = new Map<number, PromiseExecutor>();
  private nextId = 0;
  private stopped: Error | undefined;

  constructor(options: ConnectionOptions) {
    // Resolved through package.json, because a thread can only run the compiled file.
    const entryPoint = createRequire(import.meta.url).resolve('#sqlite-worker');
    this.worker = new Worker(entryPoint, { workerData: options, execArgv: [] });
    this.worker.on('message', (reply: Reply) => this.settle(reply));
    this.worker.on('error', (error) => (this.stopped = databaseUnavailable(error)));
    this.exited = new Promise((resolve) => {
      this.worker.on('exit', () => {
        this.stopped ??= databaseUnavailable(new Error('The connection is closed.'));
        for (const { reject } of this.waiting.values()) reject(this.stopped);
        this.waiting.clear();
        resolve();
      });
    });
  }

  call<Name extends Method>(
    method: Name,
    ...parameters: Parameters<SqliteConnection[Name]>
  ): Promise<ReturnType<SqliteConnection[Name]>> {
    if (this.stopped) return Promise.reject(this.stopped);
    return new Promise((resolve, reject) => {
      const call: Call = { id: this.nextId++, method, parameters };
      this.worker.postMessage(call, transferable(call.parameters.flat()));
      this.waiting.set(call.id, { resolve: resolve as PromiseExecutor['resolve'], reject });
    });
  }

  async close(): Promise<void> {
    await this.call('close').catch(() => undefined);
    await this.exited;
  }

  private settle({ id, result, failure }: Reply): void {
    const caller = this.waiting.get(id);
    this.waiting.delete(id);
    if (failure) caller?.reject(Object.assign(new Error(failure.message), { code: failure.code }));
    else caller?.resolve(result);
  }
}

interface PromiseExecutor {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: Error) => void;
}

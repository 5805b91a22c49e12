import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { databaseUnavailable } from '../../blob/errors.js';
import type { ConnectionOptions, SqliteConnection } from './connection.js';
import { openChannel } from './thread-channel.js';

export type Method = keyof SqliteConnection;

export interface ThreadCalls {
  perform(method: Method, ...parameters: unknown[]): unknown;
}

/** A connection on a thread of its own, where waiting for a lock or the disk does not stop deliveries. */
export class SqliteThread {
  private readonly channel: ReturnType<typeof openChannel<ThreadCalls>>;
  private readonly exited: Promise<void>;
  private stopped: Error | undefined;

  constructor(options: ConnectionOptions) {
    // Resolved through package.json, because a thread can only run the compiled file.
    const entryPoint = createRequire(import.meta.url).resolve('#sqlite-worker');
    const worker = new Worker(entryPoint, { workerData: options, execArgv: [] });
    this.channel = openChannel<ThreadCalls>(worker, {});
    worker.on('error', (error) => (this.stopped = databaseUnavailable(error)));
    this.exited = new Promise((resolve) => {
      worker.on('exit', () => {
        this.channel.$close((this.stopped ??= databaseUnavailable(new Error('The connection is closed.'))));
        resolve();
      });
    });
  }

  call<Name extends Method>(
    method: Name,
    ...parameters: Parameters<SqliteConnection[Name]>
  ): Promise<ReturnType<SqliteConnection[Name]>> {
    if (this.stopped) return Promise.reject(this.stopped);
    return this.channel.$call('perform', method, ...parameters) as Promise<
      ReturnType<SqliteConnection[Name]>
    >;
  }

  async close(): Promise<void> {
    await this.call('close').catch(() => undefined);
    await this.exited;
  }
}

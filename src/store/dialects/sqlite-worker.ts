// The entry point of a thread that holds one connection; see sqlite-thread.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf, systemCodeOf } from '../../blob/errors.js';
import { SqliteConnection, type ConnectionOptions } from './sqlite-connection.js';
import type { Call, Reply } from './sqlite-thread.js';
import { free, transferable } from './thread-memory.js';

let connection: SqliteConnection | undefined;

function perform({ id, method, parameters }: Call): Reply {
  try {
    connection ??= new SqliteConnection(workerData as ConnectionOptions);
    const run = connection[method].bind(connection) as (...values: unknown[]) => unknown;
    return { id, result: run(...parameters) };
  } catch (error) {
    return { id, failure: { message: messageOf(error), code: systemCodeOf(error) } };
  }
}

parentPort?.on('message', (call: Call) => {
  const reply = perform(call);
  parentPort?.postMessage(reply, transferable([reply.result].flat()));
  free(call.parameters.flat());
  if (call.method === 'close') parentPort?.close();
});

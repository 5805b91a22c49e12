// The entry point of a thread that holds one connection; see sqlite-thread.ts.
import { MessageChannel, parentPort, workerData } from 'node:worker_threads';
import { messageOf, systemCodeOf } from '../../blob/errors.js';
import { SqliteConnection, type ConnectionOptions } from './sqlite-connection.js';
import { transferable, type Call, type Reply } from './sqlite-thread.js';

let connection: SqliteConnection | undefined;

// Memory that is sent to a closed port is freed at once. This thread's collector would let 60 MB of chunks pile up.
const { port1: nowhere } = new MessageChannel();
nowhere.close();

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
  parentPort?.postMessage(reply, transferable([reply.result]));
  nowhere.postMessage(undefined, transferable(call.parameters.flat()));
  if (call.method === 'close') parentPort?.close();
});

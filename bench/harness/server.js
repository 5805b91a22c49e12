import { once } from 'node:events';
import { connect } from 'node:net';
import { freePort } from '../../test/support/postgres-server.js';
import { CORES } from './cores.js';
import { until } from './scope.js';

/** Runs `commandFor(port)` on the servers' core, and resolves once it takes connections. */
export async function startServer(scope, name, commandFor, { cores = CORES.server, ...options } = {}) {
  const port = await freePort();
  const child = scope.spawn(cores, commandFor(port), options);
  // A client would report no more than a lost connection.
  child.on('close', (status, signal) => {
    if (!child.isStopped()) console.error(`${name} ended with ${signal ?? status}:\n${child.output()}`);
  });
  await until(`${name} to listen`, () => {
    child.alive();
    const socket = connect(port, '127.0.0.1');
    return once(socket, 'connect')
      .catch(() => false)
      .finally(() => socket.destroy());
  });
  return { name, url: `http://127.0.0.1:${port}`, pid: child.pid, stop: child.stop };
}

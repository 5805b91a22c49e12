import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startChild } from './child.js';

/** Undefined when HAProxy is not installed. An ordinary user's PATH often lacks the folders that it is put in. */
export const haproxyProgram = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin']
  .map((folder) => join(folder, 'haproxy'))
  .find((path) => existsSync(path));

/** Runs HAProxy on loopback with the rules of ../haproxy.cfg, in front of these `{ name, port }`. */
export async function startHaproxy({ nodes, port: wanted, folder, onLine }) {
  const port = await freePort(wanted);
  const rules = await readFile(new URL('../haproxy.cfg', import.meta.url), 'utf8');
  const servers = nodes.map((node) => `  server ${node.name} 127.0.0.1:${node.port}`).join('\n');
  const path = join(folder, 'haproxy.cfg');
  await writeFile(
    path,
    rules
      .replace(/^resolvers .*\r?\n( .*\r?\n)*/m, '')
      .replace(/^ +bind .*/m, `  bind 127.0.0.1:${port}`)
      .replace(/^ +server-template .*/gm, servers),
  );

  const child = startChild(haproxyProgram, ['-db', '-f', path], { onLine });
  let hasEnded = false;
  child.ended.then(() => (hasEnded = true));
  while (!(await accepts(port))) {
    if (hasEnded) throw new Error('HAProxy did not start.');
    await sleep(20);
  }
  return { ...child, url: `http://127.0.0.1:${port}` };
}

/** Asked first, because HAProxy would quietly share a port with another HAProxy. */
async function freePort(wanted) {
  const server = createServer().listen(wanted, '127.0.0.1');
  await once(server, 'listening').catch((error) => {
    throw new Error(`Cannot listen on port ${wanted} (${error.code}). Choose another with --port.`);
  });
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { untilPasses } from '../support/eventually.js';
import { startNode, TOKEN } from '../support/node.js';
import { headOf, openWire } from '../support/wire.js';
import { farmOf } from './helpers.js';

/** More than the sockets' buffers hold, so that a download that is not read stays under way. */
const LARGE = Buffer.alloc(24 * 1024 * 1024, randomBytes(1001));

async function knock({ port }) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  socket.destroy();
}

describe.each([1, 2])('SIGTERM with --workers %i', (workers) => {
  it('leaves no client waiting that connects just as the port closes', async () => {
    const node = await startNode({ workers });
    // It keeps the node alive until every client has had its answer or been cut off.
    const upload = await openWire(node.url);
    const headers = { Authorization: `Bearer ${TOKEN}`, 'Content-Length': 1, Expect: '100-continue' };
    upload.write(headOf('POST /api/files?name=a', headers));
    await upload.until(/100 Continue/);
    async function askUntilRefused() {
      for (let count = 0; count < 5000; count++)
        if ((await node.request('/healthz').catch(({ code }) => code)) === 'ECONNREFUSED') return 'refused';
    }
    const clients = Promise.all([1, 2, 3].map(askUntilRefused));
    const stopped = node.stop();
    expect(await clients).toEqual(['refused', 'refused', 'refused']);
    upload.write('x');
    expect(await upload.closed).toMatch(/HTTP\/1.1 201/);
    expect(await stopped).toBe(0);
  });

  it('says 503 at /readyz and "draining" in the farm, and serves on until the port closes', async () => {
    const node = await startNode({ workers, drainDelay: '1m' });
    const other = await startNode({ database: node.database });
    const { fileGuid } = await node.put('still here');
    node.stop();

    await untilPasses(async () => expect((await node.request('/readyz')).json.code).toBe('draining'));
    expect((await node.request('/healthz')).status).toBe(200);
    await untilPasses(async () => {
      const answer = await node.get(fileGuid, { connection: 'keep-alive' });
      expect(answer).toMatchObject({ status: 200, text: 'still here', headers: { connection: 'close' } });
      expect((await farmOf(other)).nodes.find(({ name }) => name === node.name).health).toBe('draining');
    });
    await Promise.all([node.kill(), other.kill()]);
  });

  it('lets a download and an upload finish after the port has closed, and exits with 0', async () => {
    const node = await startNode({ workers });
    const body = new PassThrough();
    body.write('first half, ');
    const upload = node.api('PUT', `/api/files/${randomUUID()}`, { body });
    const download = await node.open((await node.put(LARGE)).fileGuid);

    const stopped = node.stop();
    await untilPasses(() => expect(knock(node)).rejects.toThrow('ECONNREFUSED'));
    body.end('second half');
    expect(await upload).toMatchObject({ status: 201, json: { size: 23 } });
    expect((await download.read()).body.equals(LARGE)).toBe(true);
    expect(await stopped).toBe(0);
  });

  it('cuts a transfer that outlasts --drain-timeout', async () => {
    const node = await startNode({ workers, drainTimeout: '100ms' });
    const download = await node.open((await node.put(LARGE)).fileGuid);
    expect(await node.stop()).toBe(0);
    await expect(download.read()).rejects.toThrow();
  });
});

it('waits for no balancer after Ctrl-C', async () => {
  const node = await startNode({ drainDelay: '1h' });
  expect(await node.stop('SIGINT')).toBe(0);
});

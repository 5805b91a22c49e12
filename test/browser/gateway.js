// A reverse proxy that holds a request or its answer on cue, so that a test decides what happens meanwhile.
import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { pipeline } from 'node:stream';
import { onTestFinished } from 'vitest';

/**
 * `holdRequest(test)` stops the next request that passes the test before any of it reaches the node, and
 * `holdAnswer(test)` after the node has answered it. A test is a method, or a function of the request and the node's
 * answer. Both resolve to functions that `release` it, `cut` its connection, or `refuse` it with a 502.
 * While `isDown` is set, every request gets that 502. `seen` has the method and URL of each.
 */
export async function gatewayTo(node) {
  const holds = { request: [], answer: [] };
  const hold = (stage) => (test) => new Promise((resolve) => holds[stage].push({ test, resolve }));
  const gateway = { isDown: false, seen: [], holdRequest: hold('request'), holdAnswer: hold('answer') };

  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const refuse = () => void response.writeHead(502, { connection: 'close' }).end();
    async function passes(stage, answer) {
      const index = holds[stage].findIndex(({ test }) =>
        test.call ? test(request, answer) : test === method,
      );
      if (index < 0) return true;
      return new Promise((go) =>
        holds[stage].splice(index, 1)[0].resolve({
          release: () => go(true),
          cut: () => go(void response.destroy()),
          refuse: () => go(refuse()),
        }),
      );
    }

    gateway.seen.push(`${method} ${url}`);
    if (gateway.isDown) return refuse();
    if (!(await passes('request'))) return;
    const onward = httpRequest(node.url + url, { method, headers, agent: false }, async (answer) => {
      if (!(await passes('answer', answer))) return answer.destroy();
      const head = { ...answer.headers, connection: 'keep-alive' };
      pipeline(answer, response.writeHead(answer.statusCode, head), () => {});
    });
    onward.on('error', () => response.destroy());
    request.on('error', () => onward.destroy()).pipe(onward);
    // A browser reads an early refusal only when it has sent the whole body.
    onward.on('close', () => request.resume());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(gateway, { url: `http://127.0.0.1:${server.address().port}` });
}

/** The answer that tells a client that its file is stored, by a PUT or by tus. */
export const isLastAnswer = ({ method }, { headers }) => method === 'PUT' || 'blobfarm-file-guid' in headers;

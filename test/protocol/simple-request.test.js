import { createServer } from 'node:http';
import { Duplex } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseSimpleRequest as parseWithGaps } from '../../src/protocol/simple-request.js';

/** Without the headers that are absent. */
function parseSimpleRequest(bytes) {
  const request = parseWithGaps(bytes);
  return request && JSON.parse(JSON.stringify(request));
}

const parse = (text) => parseSimpleRequest(Buffer.from(text, 'latin1'));
const get = (lines) => `GET /cache HTTP/1.1\r\nHost: a\r\n${lines}\r\n`;

/** The whole requests that Node's own parser finds in the text, followed by one more. */
async function asNodeReads(text) {
  const requests = [];
  const socket = new Duplex({ read() {}, write: (_bytes, _encoding, done) => done() });
  createServer((request) => requests.push(request)).emit('connection', socket);
  socket.push(`${text}GET /next HTTP/1.1\r\nHost: a\r\n\r\n`, 'latin1');
  await turn();
  socket.destroy();
  return requests;
}

it("takes a browser's request", () => {
  const request = parse(
    get(
      'User-Agent: Mozilla/5.0 (X11)\r\nIF-NONE-MATCH:\t"a" \r\nX-Forwarded-For: a\r\nX-Forwarded-For: b\r\n',
    ),
  );
  expect(request).toEqual({
    method: 'GET',
    url: '/cache',
    headers: { host: 'a', 'if-none-match': '"a"', 'x-forwarded-for': 'a, b' },
    keepAlive: true,
  });
});

it.each([
  ['a length', get('Content-Length: 0\r\n')],
  ['a transfer coding', get('transfer-encoding: chunked\r\n')],
  ['a space before a colon', get('Content-Length : 5\r\n')],
  ['a folded line', get('X: a\r\n Content-Length: 5\r\n')],
  ['a bare line feed', get('X: a\nContent-Length: 5\r\n')],
  ['a bare carriage return', get('X: a\rContent-Length: 5\r\n')],
  ['a condition given twice', get('If-None-Match: "a"\r\nIf-None-Match: "b"\r\n')],
  ['an upgrade', get('Connection: Upgrade\r\n')],
  ['a second request', get('') + get('')],
  ['a trailing line feed', `${get('')}\n`],
  ['half a request', get('').slice(0, -2)],
  ['no host', 'GET /cache HTTP/1.1\r\nAccept: */*\r\n\r\n'],
  ['HTTP/1.0', get('').replace('1.1', '1.0')],
  ['too many bytes', get(`Cookie: ${'a'.repeat(17_000)}\r\n`)],
])("leaves %s to Node's parser", (_, text) => expect(parse(text)).toBeUndefined());

it('reads whatever it takes exactly as Node does, and ends it where Node does', async () => {
  const name = fc.constantFrom(
    'Range',
    'ACCEPT',
    'cookie',
    'Host',
    'X_y',
    'Content-Length',
    'Transfer-Encoding',
    'Connection',
  );
  const value = fc.constantFrom('', '5', ' chunked', 'keep-alive', 'close', ' a: b\t', '"a", "b"');
  const lines = fc.array(
    fc.tuple(name, value).map((pair) => `${pair.join(':')}\r\n`),
    { maxLength: 3 },
  );
  const typo = fc.tuple(
    fc.nat(),
    fc.constantFrom('', '', '', '', ' ', '\r', '\n', '\r\n', '\t', '\0', ':', '\xe9', 'x'),
  );
  let taken = 0;
  const property = fc.asyncProperty(lines, typo, async (headers, [place, inserted]) => {
    const clean = get(headers.join(''));
    const text = clean.slice(0, place % clean.length) + inserted + clean.slice(place % clean.length);
    const ours = parse(text);
    if (!ours) return;
    taken++;
    const [theirs, next] = await asNodeReads(text);
    expect(theirs).toMatchObject({ method: ours.method, url: ours.url, headers: ours.headers });
    expect(next?.url).toBe(ours.keepAlive ? '/next' : undefined);
  });
  await fc.assert(property, { seed: 8, numRuns: 3000 });
  expect(taken).toBeGreaterThan(300);
});

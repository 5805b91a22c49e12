// A client on node:http, because fetch adds headers of its own to conditional requests and hides cut bodies.
import { randomUUID } from 'node:crypto';
import { request as httpRequest } from 'node:http';
import { Readable } from 'node:stream';

/** Resolves as soon as the headers are in, to `{ status, headers, tier, stream, read() }`. */
export function open(url, { method = 'GET', headers = {}, body, agent = false } = {}) {
  return new Promise((resolve, reject) => {
    const request = httpRequest(url, { method, headers, agent }, (stream) => {
      stream.on('error', () => {});
      const head = {
        status: stream.statusCode,
        headers: stream.headers,
        tier: /detail=(\w+)$/.exec(stream.headers['cache-status'])?.[1],
      };
      const read = async () => {
        const bytes = Buffer.concat(await stream.toArray());
        const isJson = /json/.test(stream.headers['content-type']) && !head.tier && bytes.length > 0;
        return {
          ...head,
          body: bytes,
          text: bytes.toString('utf8', 0, 1 << 20),
          json: isJson ? JSON.parse(bytes) : undefined,
        };
      };
      resolve({ ...head, stream, read });
    });
    request.on('error', reject);
    if (body?.[Symbol.asyncIterator])
      Readable.from(body)
        .on('error', (error) => request.destroy(error))
        .pipe(request);
    else request.end(body);
  });
}

/** Resolves to `{ status, headers, tier, body, text, json }`. Rejects if the body is cut short. */
export async function send(url, options) {
  return (await open(url, options)).read();
}

/** A multipart body from `{ field, name, type, bytes }` parts, as options for `api`. */
export function formOf(parts, boundary = 'test-boundary') {
  const pieces = parts.flatMap(({ field = 'file', name, type, bytes }) => [
    `--${boundary}\r\nContent-Disposition: form-data; name="${field}"`,
    name === undefined ? '' : `; filename="${name}"`,
    type ? `\r\nContent-Type: ${type}` : '',
    ...['\r\n\r\n', bytes, '\r\n'],
  ]);
  return {
    headers: { 'content-type': `multipart/form-data; boundary=${boundary}` },
    body: Buffer.concat([...pieces, `--${boundary}--\r\n`].map((piece) => Buffer.from(piece))),
  };
}

export function clientOf(url, token) {
  /** With the token. `json` is sent as the body. */
  const api = (method, path, { json, headers, ...options } = {}) =>
    send(url + path, {
      method,
      ...(json !== undefined && { body: JSON.stringify(json) }),
      ...options,
      headers: { authorization: `Bearer ${token}`, ...headers },
    });

  return {
    api,
    /** Without the token. */
    request: (path, options) => send(url + path, options),
    /** A download. `query` is added to the URL, as in `'&w=320'`. */
    get: (fileGuid, headers = {}, { query = '', ...options } = {}) =>
      send(`${url}/cache?FileGuid=${fileGuid}${query}`, { headers, ...options }),
    /** A download, as soon as its headers are in. */
    open: (fileGuid, headers = {}) => open(`${url}/cache?FileGuid=${fileGuid}`, { headers }),

    /** Creates or replaces a file, and gives its record. Other options, such as `name`, go in the query. */
    async put(body, { fileGuid = randomUUID(), type, ...query } = {}) {
      const headers = type ? { 'content-type': type } : {};
      const answer = await api('PUT', `/api/files/${fileGuid}?${new URLSearchParams(query)}`, {
        body,
        headers,
      });
      if (answer.status >= 300) throw new Error(`The upload got ${answer.status}: ${answer.text}`);
      return answer.json;
    },

    /** One line of /metrics, such as `blobfarm_fills_total{outcome="cached"}`; 0 when it is absent. */
    async metric(name) {
      const lines = (await api('GET', '/metrics')).text.split('\n');
      return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length) ?? 0);
    },
  };
}

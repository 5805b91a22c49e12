import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Log } from '../blob/log.js';

/** Only these keep their values, so that no token or signature is logged, however its name is spelt. */
const HARMLESS =
  /^(fileguid|v|download|w|width|h|height|fit|format|q|quality|name|private|page|pagesize|sort|type)$/i;

export function logAccess(log: Log, request: IncomingMessage, response: ServerResponse): void {
  const startedAt = performance.now();
  const url = withoutSecrets(request.url ?? '');
  const client = request.socket.remoteAddress;
  // Makes the response keep its headers where getHeader can see them.
  response.setHeader('X-Content-Type-Options', 'nosniff');
  response.once('close', () => {
    log.info(
      {
        method: request.method,
        url,
        status: response.headersSent ? response.statusCode : undefined,
        length: Number(response.getHeader('Content-Length') ?? 0),
        tier: /detail=(\w+)$/.exec(String(response.getHeader('Cache-Status')))?.[1],
        complete: response.writableFinished,
        milliseconds: Number((performance.now() - startedAt).toFixed(2)),
        client,
        forwardedFor: request.headers['x-forwarded-for'],
      },
      'request',
    );
  });
}

/** A mangled link may start its query with any separator, or have lost an equals sign. */
function withoutSecrets(url: string): string {
  return url.replace(/([?&;])([^&]+)/g, (pair, separator: string, parameter: string) => {
    const [, name, value = ''] = /^([\w;-]+)=(.*)$/.exec(parameter) ?? [];
    if (name === undefined) return `${separator}…`;
    return HARMLESS.test(name) && !/=|%3D/i.test(value) ? pair : `${separator}${name}=…`;
  });
}

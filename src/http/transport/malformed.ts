import { STATUS_CODES } from 'node:http';
import { systemCodeOf } from '../../blob/errors.js';
import { Head } from '../../protocol/head.js';

const FAULTS: Readonly<Record<string, readonly [status: number, detail: string]>> = {
  HPE_INVALID_URL: [
    400,
    'The URL holds a character that must be percent-encoded, such as an accent in ?name=.',
  ],
  HPE_INVALID_CONSTANT: [400, 'The request line is not HTTP. A space in the URL must be written as %20.'],
  HPE_HEADER_OVERFLOW: [431, 'The URL and headers are too long.'],
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'The headers did not arrive in time.'],
};

/** The whole answer to a request that Node's parser refused. Node's own has no body, and so names no cause. */
export function answerToMalformed(error: Error): string {
  const [status, detail] = FAULTS[systemCodeOf(error) ?? ''] ?? [400, 'The request is not well-formed HTTP.'];
  const body = JSON.stringify({ status, title: STATUS_CODES[status], code: 'malformed-request', detail });
  const headers = { 'Content-Type': 'application/problem+json', 'Content-Length': String(body.length) };
  return (
    new Head(status, [...Object.entries(headers).flat(), 'Cache-Control', 'no-store', 'Connection', 'close'])
      .text + body
  );
}

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../harness/programs.js';
import { startServer } from '../harness/server.js';

/** Varnish has no access log to turn off, but it writes these to shared memory for every hit. */
const LOG_RECORDS = `
  ReqStart ReqMethod ReqURL ReqProtocol ReqHeader ReqUnset ReqAcct RespProtocol RespStatus RespReason
  RespHeader RespUnset Timestamp VCL_call VCL_return Hit Filters`;

const PARAMETERS = {
  // One pool for one core, with a thread ready for every connection.
  thread_pools: 1,
  thread_pool_min: 100,
  vsl_mask: LOG_RECORDS.match(/\w+/g).map((record) => `-${record}`),
};

const configurationOf = ({ hostname, port }) => `
  vcl 4.1;
  backend origin { .host = "${hostname}"; .port = "${port}"; }
  sub vcl_recv { return (hash); }
  sub vcl_backend_response {
    set beresp.ttl = 1h;
    return (deliver);
  }
  sub vcl_deliver {
    unset resp.http.Age;
    unset resp.http.Via;
    unset resp.http.X-Varnish;
  }`;

/** Varnish in front of a node, with memory enough for every file of every scenario. */
export function startVarnish(scope, origin) {
  const folder = scope.folder('varnish');
  const file = join(folder, 'default.vcl');
  writeFileSync(file, configurationOf(new URL(origin.url)));
  return startServer(scope, 'Varnish', (port) => [
    ...[findProgram('varnishd'), '-j', 'none', '-F', '-T', 'none', '-n', join(folder, 'state'), '-f', file],
    ...['-a', `127.0.0.1:${port}`, '-s', 'malloc,1G'],
    ...Object.entries(PARAMETERS).flatMap(([name, value]) => ['-p', `${name}=${value}`]),
  ]);
}

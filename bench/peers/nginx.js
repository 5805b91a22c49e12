import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../harness/programs.js';
import { startServer } from '../harness/server.js';

const TEMPORARY_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

const configurationOf = (port, origin) => `
  ${process.getuid() === 0 ? 'user root;' : ''}
  daemon off;
  pid nginx.pid;
  error_log stderr;
  worker_processes 1;
  worker_rlimit_nofile 16384;
  events {
    worker_connections 1024;
    multi_accept on;
  }
  http {
    access_log off;
    server_tokens off;
    sendfile on;
    tcp_nopush on;
    tcp_nodelay on;
    keepalive_requests 1000000000;
    open_file_cache max=12000 inactive=1h;
    open_file_cache_valid 1h;
    ${TEMPORARY_PATHS.map((name) => `${name}_temp_path ${name};`).join(' ')}
    proxy_cache_path cache levels=1:2 keys_zone=files:16m inactive=1h use_temp_path=off;
    upstream origin {
      server ${new URL(origin.url).host};
      keepalive 16;
    }
    server {
      listen 127.0.0.1:${port};
      location / {
        proxy_pass http://origin;
        proxy_http_version 1.1;
        proxy_set_header Connection "";
        proxy_cache files;
        proxy_cache_key $request_uri;
        proxy_cache_valid 200 1h;
        proxy_ignore_headers Cache-Control;
      }
    }
  }`;

/** proxy_cache in front of a node. Its copies are files, so it is also the peer of the disk tier. */
export function startNginx(scope, origin) {
  const folder = scope.folder('nginx');
  const file = join(folder, 'nginx.conf');
  return startServer(scope, 'nginx', (port) => {
    writeFileSync(file, configurationOf(port, origin));
    return [findProgram('nginx'), '-p', folder, '-c', file, '-e', 'stderr'];
  });
}

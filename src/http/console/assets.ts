import { readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import etag from 'etag';
import type { RequestHandler } from 'express';

const FOLDER = new URL('../../../public/', import.meta.url);

/** Tagged by content, not by date: npm gives every packed file one date, and each node's checkout its own. */
export function serveAssets(): RequestHandler<{ name: string }> {
  const assets = new Map(
    readdirSync(FOLDER).map((name) => {
      const bytes = readFileSync(new URL(name, FOLDER));
      return [name, { bytes, tag: etag(bytes) }];
    }),
  );
  return (request, response, next) => {
    const asset = assets.get(request.params.name);
    if (!asset) {
      next();
      return;
    }
    response.set({ 'Cache-Control': 'no-cache', ETag: asset.tag, 'X-Content-Type-Options': 'nosniff' });
    response.type(extname(request.params.name)).send(asset.bytes);
  };
}

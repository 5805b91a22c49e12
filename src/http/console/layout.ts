import type { Request, Response } from 'express';
import { has, type Account, type Right } from '../../auth/access.js';
import { sendRefusal } from '../problem.js';
import { html, type Markup } from './html.js';
import { scopeOf } from './key-scope.js';

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'media', 'frame', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...["form-action 'self'", "base-uri 'none'", "frame-ancestors 'none'"],
].join('; ');

interface Section {
  readonly path: string;
  readonly right: Right;
  /** It is of no use with an existing table. */
  readonly needsWriter?: boolean;
}

const SECTIONS = {
  Files: { path: '/', right: 'list' },
  Buckets: { path: '/console/buckets', right: 'list', needsWriter: true },
  Upload: { path: '/upload', right: 'write', needsWriter: true },
  Keys: { path: '/console/keys', right: 'administer', needsWriter: true },
  Farm: { path: '/console/farm', right: 'monitor' },
} satisfies Record<string, Section>;

const viewers = new WeakMap<Request, Account>();

/** Whom the frame is drawn for. A page about a failure may come before anybody is known. */
export function setViewer(request: Request, account: Account): void {
  viewers.set(request, account);
}

export interface Page {
  readonly title: string;
  readonly section?: keyof typeof SECTIONS;
  /** The name of the module in `public` that brings it to life. */
  readonly script?: string;
  readonly body: Markup;
}

/** What the frame around every page shows. */
export interface Frame {
  readonly nodeName: string;
  readonly canUpload: boolean;
}

/** Also for redirects: the address of one of them holds the token. */
export function setPageHeaders(response: Response): void {
  response.set({
    'Cache-Control': 'no-store',
    'Content-Security-Policy': POLICY,
    // Under no-referrer a form would be posted with "Origin: null", and be taken for another site's.
    'Referrer-Policy': 'same-origin',
    'X-Content-Type-Options': 'nosniff',
  });
}

export function sendPage(frame: Frame, request: Request, response: Response, page: Page, status = 200): void {
  const { text } = documentOf(frame, request, page, status !== 401);
  if (status === 200) response.type('html').end(text);
  else sendRefusal(request, response, status, 'text/html; charset=utf-8', text);
}

function documentOf(frame: Frame, request: Request, page: Page, hasMenu: boolean): Markup {
  const base = request.baseUrl;
  const viewer = viewers.get(request);
  const key = viewer?.kind === 'key' && viewer.key;
  const assets = `${base}/console/assets`;
  return html`<!doctype html>
    <html lang="en" data-base="${base}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${page.title} · blobfarm</title>
        <link rel="icon" href="${assets}/logo.svg" />
        <link rel="stylesheet" href="${assets}/console.css" />
        ${page.script && html`<script type="module" src="${assets}/${page.script}.js"></script>`}
      </head>
      <body>
        <a class="skip" href="#main">Skip to the content</a>
        <header class="masthead">
          <a class="brand" href="${base}/"><img src="${assets}/logo.svg" alt="" />blobfarm</a>
          ${hasMenu && menuOf(frame, base, page, viewer)}
        </header>
        <main id="main">
          ${
            key &&
            html`<p class="card signed-in">
              The key <strong><bdi>${key.name}</bdi></strong> may ${scopeOf(key)}.
            </p>`
          }
          ${page.body}
        </main>
        ${viewer && noticeFor(viewer)}
      </body>
    </html>`;
}

/** Empty until a script has something to confirm. */
function noticeFor(viewer: Account): Markup {
  return html`<aside
    id="notice"
    class="notice"
    aria-label="Latest change"
    tabindex="-1"
    ${has(viewer, 'write') && 'data-may-restore'}
  >
    <p role="status"></p>
    <button id="undo" hidden>Undo</button>
    <button id="dismiss" class="quiet">Dismiss</button>
  </aside>`;
}

function menuOf(
  { canUpload, nodeName }: Frame,
  base: string,
  page: Page,
  viewer: Account | undefined,
): Markup {
  const links = Object.entries<Section>(SECTIONS)
    .filter(([, { right, needsWriter }]) => viewer && has(viewer, right) && (canUpload || !needsWriter))
    .map(
      ([name, { path }]) =>
        html`<a href="${base}${path}" ${name === page.section && html`aria-current="page"`}>${name}</a>`,
    );
  return html`<nav aria-label="Sections">${links}</nav>
    <span class="served-by">Served by <code>${nodeName}</code></span>
    <form method="post" action="${base}/sign-out"><button class="quiet">Sign out</button></form>`;
}

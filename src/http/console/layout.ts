import type { Request, Response } from 'express';
import { sendRefusal } from '../problem.js';
import { html, type Markup } from './html.js';

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'media', 'frame', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...["form-action 'self'", "base-uri 'none'", "frame-ancestors 'none'"],
].join('; ');

const SECTIONS = { Files: '/', Upload: '/upload', Farm: '/console/farm' } as const;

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
  const { text } = documentOf(frame, request.baseUrl, page, status !== 401);
  if (status === 200) response.type('html').end(text);
  else sendRefusal(request, response, status, 'text/html; charset=utf-8', text);
}

function documentOf(frame: Frame, base: string, page: Page, hasMenu: boolean): Markup {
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
          ${hasMenu && menuOf(frame, base, page)}
        </header>
        <main id="main">${page.body}</main>
      </body>
    </html>`;
}

function menuOf({ canUpload, nodeName }: Frame, base: string, page: Page): Markup {
  const links = Object.entries(SECTIONS)
    .filter(([name]) => canUpload || name !== 'Upload')
    .map(
      ([name, path]) =>
        html`<a href="${base}${path}" ${name === page.section && html`aria-current="page"`}>${name}</a>`,
    );
  return html`<nav aria-label="Sections">${links}</nav>
    <span class="served-by">Served by <code>${nodeName}</code></span>
    <form method="post" action="${base}/sign-out"><button class="quiet">Sign out</button></form>`;
}

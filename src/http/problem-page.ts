// What a person sees who opens a missing or refused file.
import { html } from './console/html.js';
import type { Problem } from './problem.js';

export const PAGE_TYPE = 'text/html; charset=utf-8';
export const PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'";

/** Java's HttpURLConnection says this by default, although a program reads the answer. */
const JAVA = /^text\/html, image\/gif, image\/jpeg, \*/;

/** A browser names HTML first when it opens an address, and not at all for a script or a picture. */
export function wantsPage(accept = ''): boolean {
  return /^\s*text\/html\s*(,|$|;\s*charset)/i.test(accept) && !JAVA.test(accept) && !/json/i.test(accept);
}

/** The same for every cause, because a file that one may not read must look like no file at all. */
const NOT_FOUND =
  'The address may be mistyped, the file may have been deleted, or the link may have expired.';

export function pageOf({ status, title, code, detail }: Problem): string {
  const advice = code === 'not-found' ? NOT_FOUND : status === 503 && 'Try again in a moment.';
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${title}</title>
        <style>
          main {
            max-width: 36rem;
            margin: 15vh auto;
            padding: 0 1rem;
            font:
              1rem/1.5 system-ui,
              sans-serif;
            overflow-wrap: anywhere;
          }
        </style>
      </head>
      <body>
        <main>
          <h1>${title}</h1>
          <p>${detail}</p>
          ${advice && html`<p>${advice}</p>`}
          <p><small>${status} ${code}</small></p>
        </main>
      </body>
    </html>`.text;
}

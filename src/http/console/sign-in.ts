import type { Request, RequestHandler, Response } from 'express';
import type { Accounts } from '../../auth/accounts.js';
import { Parameters } from '../../protocol/parameters.js';
import { findSigner, refuseCrossSite } from '../credentials.js';
import { cookiesToSignIn, cookiesToSignOut } from '../sessions.js';
import { smallBodyOf } from '../transport/request-body.js';
import { html } from './html.js';
import { sendPage, type Frame, type Page } from './layout.js';

// A browser would read "//host", "/\host" and "/<tab>/host" as another site.
const OWN_PATH = /^\/(?![/\\])[!-~]*$/;

export function signInPage(base: string, next: string, fault?: string): Page {
  const body = html`<form class="card narrow stack" method="post" action="${base}/sign-in">
    <h1>Sign in</h1>
    ${fault && html`<p class="fault" role="alert">${fault}</p>`}
    <input type="hidden" name="next" value="${next}" />
    <label>
      Token
      <input type="password" name="token" autocomplete="current-password" required autofocus />
    </label>
    <button class="primary">Sign in</button>
    <p class="muted">
      The token is the one that the node was given with <code>--token</code>. A node that was given none
      prints a sign-in link when it starts. A key's token works too.
    </p>
  </form>`;
  return { title: 'Sign in', body };
}

/** The link that `serve` prints. The redirect takes the token out of the address bar. */
export function signInByLink(accounts: Accounts, frame: Frame): RequestHandler {
  return async (request, response) => {
    const token = new Parameters(request.url).get('token');
    if (token !== undefined) await admit(accounts, frame, request, response, token, '/');
    else if (await findSigner(request, accounts)) response.redirect(303, `${request.baseUrl}/`);
    else sendPage(frame, request, response, signInPage(request.baseUrl, '/'), 401);
  };
}

export function signInByForm(accounts: Accounts, frame: Frame, idleTimeout: number): RequestHandler {
  return async (request, response) => {
    refuseCrossSite(request);
    const { token, next } = await readForm(request, response, idleTimeout);
    const path = typeof next === 'string' && OWN_PATH.test(next) ? next : '/';
    await admit(accounts, frame, request, response, typeof token === 'string' ? token : '', path);
  };
}

export function signOut(accounts: Accounts): RequestHandler {
  return async (request, response) => {
    refuseCrossSite(request);
    response.append('Set-Cookie', await cookiesToSignOut(request, accounts));
    response.redirect(303, `${request.baseUrl}/`);
  };
}

async function admit(
  accounts: Accounts,
  frame: Frame,
  request: Request,
  response: Response,
  token: string,
  next: string,
): Promise<void> {
  const signer = await accounts.byToken(token.trim());
  if (signer) {
    response.append('Set-Cookie', await cookiesToSignIn(request, accounts, signer.keyring));
    response.redirect(303, request.baseUrl + next);
  } else {
    const page = signInPage(request.baseUrl, next, "That is not this farm's token.");
    sendPage(frame, request, response, page, 401);
  }
}

/** A host application's body parser may have read the form already, into fields, text or bytes. */
async function readForm(
  request: Request,
  response: Response,
  idleTimeout: number,
): Promise<Record<string, unknown>> {
  const hostParsed: unknown = request.readableDidRead ? request.body : undefined;
  const form = hostParsed ?? (await smallBodyOf(request, response, idleTimeout));
  return typeof form === 'string' || Buffer.isBuffer(form)
    ? Object.fromEntries(new URLSearchParams(form.toString()))
    : { ...form };
}

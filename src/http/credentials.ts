import type { IncomingMessage } from 'node:http';
import { parse as parseCookies, serialize as serializeCookie } from 'cookie';
import { OPERATOR, type Principal } from '../auth/access.js';
import type { Keyring } from '../auth/keyring.js';
import { BlobfarmError } from '../blob/errors.js';

const COOKIE = 'blobfarm';
const SESSION_SECONDS = 7 * 24 * 60 * 60;

/** How a request shows that it may do anything. A wrong token is not rescued by a good cookie. */
export function credentialOf(
  request: Pick<IncomingMessage, 'headers'>,
  keyring: Keyring,
): 'token' | 'cookie' | undefined {
  const { authorization, cookie } = request.headers;
  const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
  if (token !== undefined) return keyring.isToken(token) ? 'token' : undefined;
  const [expires, signature] = parseCookies(cookie ?? '')[COOKIE]?.split('.') ?? [];
  return expires && signature && keyring.verify(['session'], { expires, signature }) === 'valid'
    ? 'cookie'
    : undefined;
}

const principals = new WeakMap<IncomingMessage, Principal>();

/** Finds out who is asking, for `principalOf`. Fails if the request has neither the token nor a session. */
export function authenticate(request: IncomingMessage, keyring: Keyring): Principal {
  const credential = credentialOf(request, keyring);
  if (!credential) {
    const fault = request.headers.authorization ? "That is not this farm's token." : 'This needs the token.';
    throw new BlobfarmError('unauthorized', `${fault} Send it as "Authorization: Bearer TOKEN".`);
  }
  if (credential === 'cookie' && request.method !== 'GET' && request.method !== 'HEAD')
    refuseCrossSite(request);
  principals.set(request, OPERATOR);
  return OPERATOR;
}

/** A route that was left outside the guard by mistake fails here, and does not stand open. */
export function principalOf(request: IncomingMessage): Principal {
  const principal = principals.get(request);
  if (principal) return principal;
  throw new Error(`Nothing has authenticated this ${request.method ?? ''} request.`);
}

/** A browser sends its cookie whichever page makes the request, but it also says which page that was. */
export function refuseCrossSite({ headers }: IncomingMessage): void {
  const { origin, host, 'sec-fetch-site': site } = headers;
  // Over plain HTTP, browsers send Origin but no Sec-Fetch-Site. A request with neither is not from a browser.
  const isOurs = site
    ? site === 'same-origin' || site === 'none'
    : origin === undefined || URL.parse(origin)?.host === host;
  if (!isOurs) throw new BlobfarmError('forbidden', 'A page of another site cannot make changes here.');
}

/** The value of a Set-Cookie header that signs a browser in on every node, or with no keyring, out. */
export function sessionCookie(request: IncomingMessage, keyring: Keyring | undefined): string {
  const signed = keyring?.sign(['session'], SESSION_SECONDS);
  return serializeCookie(COOKIE, signed ? `${signed.expires}.${signed.signature}` : '', {
    path: '/',
    httpOnly: true,
    // Strict would drop the cookie when the sign-in link is followed from another site, such as a log viewer.
    sameSite: 'lax',
    secure: 'encrypted' in request.socket || /^https\b/.test(String(request.headers['x-forwarded-proto'])),
    maxAge: signed ? SESSION_SECONDS : 0,
  });
}

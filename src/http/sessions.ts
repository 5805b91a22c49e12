// A browser sends a host's cookies to all of its ports, so each sign-in has a cookie of its own name:
//
//   blobfarm-PORT-DATABASE=EXPIRES.SIGNATURE[.KEYID]
//
// A node looks at a cookie if either part is its own. The port joins the nodes behind a balancer, however each spells
// the database's address, and the database joins nodes that are visited on their own ports.
import type { IncomingMessage } from 'node:http';
import { parse as parseCookies, serialize as serializeCookie } from 'cookie';
import type { Accounts, Signer } from '../auth/accounts.js';
import type { Keyring } from '../auth/keyring.js';
import { andThen, type Eventual } from '../blob/eventual.js';

/** The only name that earlier releases write and read. */
const PLAIN_NAME = 'blobfarm';
const FULL_NAME = /^blobfarm-(\d+)-(\w+)$/;
const SESSION_SECONDS = 7 * 24 * 60 * 60;

/** A key's cookie costs a query, and a request can carry hundreds. */
const MAX_NEAR_MATCHES = 4;

type Headed = Pick<IncomingMessage, 'headers'>;

interface Cookie {
  readonly name: string;
  readonly value: string;
}

/** Whose session a request carries. */
export function signerOfSession(
  request: Headed,
  accounts: Accounts,
  isWrite: boolean,
): Eventual<Signer | undefined> {
  const firstOf = ([cookie, ...rest]: readonly Cookie[]): Eventual<Signer | undefined> =>
    cookie && andThen(signerOfCookie(cookie, accounts, isWrite), (signer) => signer ?? firstOf(rest));
  return request.headers.cookie ? firstOf(candidatesOf(request, accounts)) : undefined;
}

/** The Set-Cookie headers that sign a browser in on every node of this farm, in place of whoever it was before. */
export async function cookiesToSignIn(
  request: IncomingMessage,
  accounts: Accounts,
  keyring: Keyring,
): Promise<string[]> {
  const { expires, signature, keyId } = keyring.sign(['session'], SESSION_SECONDS);
  const value = [expires, signature, keyId].filter(Boolean).join('.');
  const earlier = await ownNamesOf(request, accounts);
  // A second copy serves the nodes of an earlier release, unless it would sign the browser out of another farm.
  const isPlainFree = earlier.includes(PLAIN_NAME) || !parseCookies(request.headers.cookie ?? '')[PLAIN_NAME];
  const names = [nameFor(request, accounts), ...(isPlainFree ? [PLAIN_NAME] : [])];
  return [
    ...names.map((name) => headerOf(request, { name, value })),
    ...earlier.filter((name) => !names.includes(name)).map((name) => headerOf(request, { name, value: '' })),
  ];
}

/** The Set-Cookie headers that sign a browser out of this farm, and of no other. */
export async function cookiesToSignOut(request: IncomingMessage, accounts: Accounts): Promise<string[]> {
  return (await ownNamesOf(request, accounts)).map((name) => headerOf(request, { name, value: '' }));
}

function portOf({ headers }: Headed): string {
  return /:(\d{1,5})$/.exec(headers.host ?? '')?.[1] ?? '0';
}

function nameFor(request: Headed, { databaseMark }: Accounts): string {
  return `${PLAIN_NAME}-${portOf(request)}-${databaseMark}`;
}

/** The cookies that may be this farm's, the likeliest first. */
function candidatesOf(request: Headed, accounts: Accounts): Cookie[] {
  const cookies = parseCookies(request.headers.cookie ?? '');
  const exact = nameFor(request, accounts);
  const near = Object.keys(cookies).filter((name) => {
    const [, port, database] = FULL_NAME.exec(name) ?? [];
    return name !== exact && (port === portOf(request) || database === accounts.databaseMark);
  });
  // Browsers send the newest last.
  return [exact, ...near.slice(-MAX_NEAR_MATCHES), PLAIN_NAME].flatMap((name) =>
    cookies[name] ? { name, value: cookies[name] } : [],
  );
}

/** The names of those that are. The usual pair is known without the database, so that signing out works in an outage. */
async function ownNamesOf(request: Headed, accounts: Accounts): Promise<string[]> {
  const candidates = candidatesOf(request, accounts);
  const exact = candidates.find(({ name }) => name === nameFor(request, accounts));
  const isOwn = async (cookie: Cookie): Promise<boolean> =>
    cookie.value === exact?.value || (await signerOfCookie(cookie, accounts, false)) !== undefined;
  // In doubt, it is better to end another farm's session than to leave one open here.
  const verdicts = await Promise.all(candidates.map((cookie) => isOwn(cookie).catch(() => true)));
  return candidates.filter((_, index) => verdicts[index]).map(({ name }) => name);
}

function signerOfCookie(
  { value }: Cookie,
  accounts: Accounts,
  isWrite: boolean,
): Eventual<Signer | undefined> {
  const [expires, signature, keyId] = value.split('.');
  if (!expires || !signature) return undefined;
  return andThen(accounts.byKeyId(keyId, isWrite), (signer) =>
    signer?.keyring.verify(['session'], { expires, signature }) === 'valid' ? signer : undefined,
  );
}

/** An empty value removes the cookie. */
function headerOf(request: IncomingMessage, { name, value }: Cookie): string {
  return serializeCookie(name, value, {
    path: '/',
    httpOnly: true,
    // Strict would drop the cookie when the sign-in link is followed from another site, such as a log viewer.
    sameSite: 'lax',
    secure: 'encrypted' in request.socket || /^https\b/.test(String(request.headers['x-forwarded-proto'])),
    maxAge: value ? SESSION_SECONDS : 0,
  });
}

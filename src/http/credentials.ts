import type { IncomingMessage } from 'node:http';
import type { Account, Uploader } from '../auth/access.js';
import type { Accounts, Signer } from '../auth/accounts.js';
import { signedOf } from '../auth/keyring.js';
import { readUploadLink } from '../auth/links.js';
import { BlobfarmError } from '../blob/errors.js';
import type { Eventual } from '../blob/eventual.js';
import type { FileRef } from '../blob/location.js';
import type { Parameters } from '../protocol/parameters.js';
import { signerOfSession } from './sessions.js';

type Credentialed = Pick<IncomingMessage, 'headers' | 'method'>;

function tokenOf({ headers }: Credentialed): string | undefined {
  return /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

function isWrite({ method }: Credentialed): boolean {
  return method !== 'GET' && method !== 'HEAD';
}

/** Whose token or session a request carries. A wrong token is not rescued by a good cookie. */
export function findSigner(request: Credentialed, accounts: Accounts): Eventual<Signer | undefined> {
  const token = tokenOf(request);
  return token === undefined
    ? signerOfSession(request, accounts, isWrite(request))
    : accounts.byToken(token, isWrite(request));
}

const signers = new WeakMap<IncomingMessage, Signer>();

/** Finds out who is asking, for `principalOf`. Fails if the request has neither a token nor a session. */
export async function authenticate(request: IncomingMessage, accounts: Accounts): Promise<Account> {
  const signer = await findSigner(request, accounts);
  if (!signer) {
    const fault = tokenOf(request)
      ? "That is not this farm's token, nor that of a key which is still in force."
      : 'This needs the token.';
    throw new BlobfarmError('unauthorized', `${fault} Send it as "Authorization: Bearer TOKEN".`);
  }
  if (tokenOf(request) === undefined && isWrite(request)) refuseCrossSite(request);
  signers.set(request, signer);
  return signer.account;
}

/** Undefined if the parameters are not those of a link. A link that is not valid is refused. */
export async function uploaderOf(
  parameters: Parameters,
  targetOf: () => FileRef,
  accounts: Accounts,
  hasBegun = false,
): Promise<Uploader | undefined> {
  const signed = signedOf(parameters);
  if (!signed) return undefined;
  const target = targetOf();
  const signer = await accounts.byKeyId(signed.keyId, true);
  const terms = readUploadLink(signer?.keyring, target, parameters, signed, hasBegun);
  return signer && { kind: 'uploader', target, terms, signer: signer.account };
}

/** A route that was left outside the guard by mistake fails here, and does not stand open. */
export function signerOf(request: IncomingMessage): Signer {
  const signer = signers.get(request);
  if (signer) return signer;
  throw new Error(`Nothing has authenticated this ${request.method ?? ''} request.`);
}

export function principalOf(request: IncomingMessage): Account {
  return signerOf(request).account;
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

// The one access decision: may this principal do this there?
import { BlobfarmError, quoted } from '../blob/errors.js';
import { andThen, type Eventual } from '../blob/eventual.js';
import type { FileGuid } from '../blob/file-guid.js';
import type { KeyRecord, Permission } from '../blob/key.js';
import { isSameLocation, type FileRef, type Location } from '../blob/location.js';
import type { FileVersion } from '../blob/model.js';
import type { UploadTerms } from './links.js';

/** Whoever has shown the token or its session. Also the library's caller, and a command that opens the database. */
export const OPERATOR = { kind: 'operator' } as const;

/** Whoever has shown a key that is neither revoked nor expired, or its session. */
export interface KeyHolder {
  readonly kind: 'key';
  readonly key: KeyRecord;
}

export type Account = typeof OPERATOR | KeyHolder;

/** The holder of a valid upload link. It may do no more than whoever signed the link may do now. */
export interface Uploader {
  readonly kind: 'uploader';
  readonly target: FileRef;
  readonly terms: UploadTerms;
  readonly signer: Account;
}

/** Whoever asks for a download. What they carry is examined only if it matters, since that costs as much as a hit. */
export interface Visitor {
  readonly kind: 'visitor';
  /** Who signed their link to this file, if they have one. */
  signerOfLinkTo(file: FileVersion): Eventual<Account | undefined>;
  account(): Eventual<Account | undefined>;
  /** Present when a host application guards every file. */
  readonly askHost: ((file: FileVersion) => unknown) | undefined;
}

/** A link writes, and its holder does nothing else. */
export type Writer = Account | Uploader;

/** `administer` is the token's alone: keys, and clearing the caches. */
export type Right = Permission | 'administer';

/** Whether it may do so anywhere at all. The answer says nothing of any file. */
export function has(account: Account, right: Right): boolean {
  return account.kind === 'operator' || account.key.permissions.some((permission) => permission === right);
}

export function reaches(account: Account, { bucket, path }: Location): boolean {
  if (account.kind === 'operator' || account.key.bucket === null) return true;
  return bucket === account.key.bucket && path.startsWith(account.key.prefix ?? '');
}

export function may(account: Account, permission: Permission, location: Location): boolean {
  return has(account, permission) && reaches(account, location);
}

export function isTiedToBucket(account: Account): account is KeyHolder & { key: { bucket: string } } {
  return account.kind === 'key' && account.key.bucket !== null;
}

export function accountOf(writer: Writer): Account {
  return writer.kind === 'uploader' ? writer.signer : writer;
}

export function requireRight(account: Account, right: Right): void {
  if (has(account, right)) return;
  throw new BlobfarmError(
    'forbidden',
    right === 'administer' ? 'This needs the token, not a key.' : `This key lacks the permission "${right}".`,
  );
}

/** For a place that the caller has named. It is refused whether or not anything is there. */
export function requireReach(account: Account, location: Location): void {
  if (!isTiedToBucket(account) || reaches(account, location)) return;
  const { bucket, prefix } = account.key;
  throw new BlobfarmError(
    'forbidden',
    `This key reaches only ${prefix ? `paths that begin with ${quoted(prefix)} in ` : ''}the bucket ${quoted(bucket)}.`,
  );
}

export function requireLinkFor({ target }: Uploader, fileGuid: FileGuid, location: Location): void {
  if (typeof target === 'string' ? target === fileGuid : isSameLocation(target, location)) return;
  throw new BlobfarmError('forbidden', 'The upload link was not made for this file.');
}

/** `public` is a host application's word that anyone else would be let in too. */
export type Verdict = boolean | 'public';

/** A promise only when a key has to be looked up, or a host application asked. */
export function mayRead(principal: Account | Visitor, file: FileVersion): Eventual<Verdict> {
  if (principal.kind !== 'visitor') return may(principal, 'read', file);
  if (!isGuarded(principal, file)) return true;
  const isEnough = (account: Account | undefined): boolean =>
    account !== undefined && may(account, 'read', file);
  // Only a plain yes counts: a hook in JavaScript could return anything.
  const verdictOf = (answer: unknown): Verdict => (answer === 'public' ? answer : answer === true);
  const byHost = (): Eventual<Verdict> =>
    principal.askHost ? Promise.resolve(principal.askHost(file)).then(verdictOf) : false;
  const byAccount = (): Eventual<Verdict> =>
    andThen(principal.account(), (account) => isEnough(account) || byHost());
  return andThen(principal.signerOfLinkTo(file), (signer) => isEnough(signer) || byAccount());
}

/** Whether the answer to a read depends on who asks, so that no shared cache may keep it. */
export function isGuarded(
  { askHost }: Pick<Visitor, 'askHost'>,
  file: FileVersion,
  isCalledPublic = false,
): boolean {
  return file.private || (askHost !== undefined && !isCalledPublic);
}

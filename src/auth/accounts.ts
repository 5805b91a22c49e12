import { createHash, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Eventual } from '../blob/eventual.js';
import type { KeyRecord } from '../blob/key.js';
import { RIDE_OUT } from '../database/database.js';
import { sharedByName, SharedLookUp } from '../freshness/shared-look-up.js';
import type { KeyTable, StoredKey } from '../store/catalog.js';
import { OPERATOR, type Account } from './access.js';
import { Keyring } from './keyring.js';
import { Sealer } from './seals.js';

const KEY_ID = /^BF[0-9A-F]{18}$/;

/** An account, and the way to sign in its name. */
export interface Signer {
  readonly account: Account;
  readonly keyring: Keyring;
}

export function hashOfSecret(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

export function recordOfKey({
  keyId,
  name,
  permissions,
  bucket,
  prefix,
  createdDate,
  expiresDate,
}: KeyRecord): KeyRecord {
  return { keyId, name, permissions, bucket, prefix, createdDate, expiresDate };
}

/** Finds out whose a token or a signature is. Each use of a key asks the database, so a revocation holds at once. */
export class Accounts {
  readonly operator: Signer;
  readonly sealer: Sealer;
  /** Tells this farm's sessions from those of another that has the same token. */
  readonly databaseMark: string;
  private readonly lookUps: SharedLookUp<string, StoredKey> | undefined;
  private readonly findForWrite = sharedByName(async (keyId) => this.keys?.find(keyId, RIDE_OUT));
  /** Kept for what they remember of links that they have verified. */
  private readonly keyrings = new LRUCache<string, Keyring>({ max: 10_000 });

  constructor(
    tokens: readonly [string, ...string[]],
    private readonly keys: KeyTable | undefined,
    /** Which database it is, without its password. */
    database: string,
  ) {
    this.databaseMark = createHash('sha256').update(database).digest('hex').slice(0, 8);
    this.operator = { account: OPERATOR, keyring: new Keyring(tokens) };
    this.sealer = new Sealer(tokens);
    this.lookUps = keys && new SharedLookUp((keyIds) => keys.lookUp(keyIds));
  }

  /** A write's look-up waits for a database that is failing over, as the write will. */
  byToken(token: string, isWrite = false): Eventual<Signer | undefined> {
    if (this.operator.keyring.isToken(token)) return this.operator;
    const [keyId = '', secret = ''] = token.split(/\.(.*)/s);
    return KEY_ID.test(keyId) ? this.bySecret(keyId, secret, isWrite) : undefined;
  }

  /** No keyId stands for the token. */
  byKeyId(keyId: string | undefined, isWrite = false): Eventual<Signer | undefined> {
    if (keyId === undefined) return this.operator;
    if (!KEY_ID.test(keyId)) return undefined;
    return this.find(keyId, isWrite).then((key) => key && this.signerOf(key, () => this.sealer.open(key)));
  }

  private async bySecret(keyId: string, secret: string, isWrite: boolean): Promise<Signer | undefined> {
    const key = await this.find(keyId, isWrite);
    if (!key || !timingSafeEqual(Buffer.from(hashOfSecret(secret)), Buffer.from(key.secretHash)))
      return undefined;
    // The token was changed in one step. The key's links work again from now on.
    if (key.sealedFor !== this.sealer.sealedFor && !this.sealer.open(key))
      await this.keys?.reseal(keyId, this.sealer.seal(keyId, secret));
    return this.signerOf(key, () => secret);
  }

  private async find(keyId: string, isWrite: boolean): Promise<StoredKey | undefined> {
    const key = await (isWrite ? this.findForWrite(keyId) : this.lookUps?.ask(keyId, keyId));
    return key && (key.expiresDate === null || Date.now() < Date.parse(key.expiresDate)) ? key : undefined;
  }

  private signerOf(key: StoredKey, secretOf: () => string | undefined): Signer | undefined {
    let keyring = this.keyrings.get(key.keyId);
    if (!keyring) {
      const secret = secretOf();
      if (secret === undefined) return undefined;
      this.keyrings.set(key.keyId, (keyring = new Keyring([secret], key.keyId)));
    }
    return { account: { kind: 'key', key: recordOfKey(key) }, keyring };
  }
}

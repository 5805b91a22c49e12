import type { IncomingMessage } from 'node:http';
import type { FileGuid } from '../blob/file-guid.js';
import type { Log } from '../blob/log.js';
import type { FileRecord } from '../blob/record.js';
import type { FileCache } from '../cache/file-cache.js';
import type { Meters } from '../cache/meters.js';
import type { SharedCheck } from '../cache/shared-check.js';
import type { Farm } from '../farm/steward.js';
import type { ImageLimits } from '../images/variant-request.js';
import type { Variants } from '../images/variants.js';
import type { Keyring } from '../protocol/signatures.js';
import type { FileWriter, Store } from '../store/store.js';

export interface HttpSettings extends ImageLimits {
  readonly maxUploadSize: number;
  readonly idleTimeout: number;
  readonly corsOrigins: readonly string[];
}

/** A host application's say over a download that has neither the token nor a signed link. */
export type Authorize = (request: IncomingMessage, file: FileRecord) => boolean | Promise<boolean>;

/** The parts of a node that its request handlers use. */
export interface Services {
  readonly nodeName: string;
  readonly settings: HttpSettings;
  readonly store: Pick<Store, 'findMany' | 'list' | 'ping'>;
  /** Undefined for an existing table. */
  readonly writer: FileWriter | undefined;
  readonly check: SharedCheck;
  readonly files: FileCache;
  readonly variants: Variants;
  readonly farm: Farm;
  readonly keyring: Keyring;
  readonly meters: Meters;
  readonly log: Log;
  readonly authorize: Authorize | undefined;
  readonly isDraining: () => boolean;
  /** Drops this node's copies of a file that turned out to be deleted. */
  readonly dropCopies: (fileGuid: FileGuid) => Promise<void>;
}

// Builds one node from its settings: the only place where the parts meet.
import { accessSync, constants, mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Router } from 'express';
import { BlobfarmError, messageOf, systemCodeOf } from './blob/errors.js';
import type { FileGuid } from './blob/file-guid.js';
import type { Log } from './blob/log.js';
import { DerivedCache } from './cache/derived-cache.js';
import { FileCache } from './cache/file-cache.js';
import { FolderLedger, type Ledger } from './cache/ledger.js';
import { Meters } from './cache/meters.js';
import { observeWrites } from './cache/observe-writes.js';
import { SharedCheck } from './cache/shared-check.js';
import { Tiers } from './cache/tiers.js';
import { Steward, type Farm, type Worker } from './farm/steward.js';
import { createDelivery, deliveryHandler, type Deliver, type Handler } from './http/delivery.js';
import { Problems } from './http/problem.js';
import { createRouter } from './http/router.js';
import type { Authorize, Services } from './http/services.js';
import { Variants } from './images/variants.js';
import type { Settings } from './node/settings.js';
import { Keyring } from './protocol/signatures.js';
import type { Store } from './store/store.js';

/** What a node has once, however many workers answer its requests. */
export interface Core {
  readonly ledger: FolderLedger;
  readonly steward: Steward;
}

export interface WorkerPlan {
  readonly settings: Settings;
  readonly nodeName: string;
  readonly tokens: readonly [string, ...string[]];
  readonly store: Store;
  readonly ledger: Ledger;
  readonly farm: Farm;
  readonly log: Log;
  readonly authorize?: Authorize | undefined;
}

/** What answers requests. */
export interface BuiltWorker {
  readonly services: Services;
  readonly problems: Problems;
  readonly deliver: Deliver;
  readonly handler: Handler;
  readonly router: Router;
  readonly forSteward: Worker;
  drain(): void;
  close(): Promise<void>;
}

export function buildCore(settings: Settings, store: Store, log: Log): Core {
  const folder = resolve(settings.cacheFolder);
  prepareFolder(folder, log);
  const ledger = new FolderLedger(folder, settings.cacheSize);
  return { ledger, steward: new Steward(store, ledger, log) };
}

export function buildWorker({
  settings,
  nodeName,
  tokens,
  store,
  ledger,
  farm,
  log,
  authorize,
}: WorkerPlan): BuiltWorker {
  const meters = new Meters();
  const check = new SharedCheck(store, settings, meters);
  const tiers = new Tiers({
    folder: resolve(settings.cacheFolder),
    memorySize: Math.floor(settings.memoryCacheSize / settings.workers),
    currentVersion: (fileGuid) => check.lastKnown(fileGuid)?.version,
    ledger,
    log,
    meters,
  });
  const files = new FileCache(store, tiers, meters);
  const derived = new DerivedCache(tiers, ledger);
  const variants = new Variants({
    store,
    files,
    derived,
    meters,
    maxImagePixels: settings.maxImageMegapixels * 1_000_000,
  });
  const changed = (fileGuid: FileGuid, keepVersion?: string): Promise<void> => {
    check.forget(fileGuid);
    return tiers.remove({ fileGuid, keepVersion });
  };

  let draining = false;
  const services: Services = {
    ...{ nodeName, store, check, files, variants, farm, meters, log, authorize },
    settings: { ...settings, corsOrigins: settings.corsOrigin },
    writer: store.writer && observeWrites(store.writer, changed),
    keyring: new Keyring(tokens),
    isDraining: () => draining,
    dropCopies: (fileGuid) => tiers.remove({ fileGuid }),
  };
  const problems = new Problems(meters, log);
  const deliver = createDelivery(services, problems);

  return {
    services,
    problems,
    deliver,
    handler: deliveryHandler(services, deliver, problems),
    router: createRouter(services, problems),
    forSteward: {
      report: () => ({ hits: meters.hits, bytesSent: meters.bytesSent, memory: tiers.memory.usage() }),
      metrics: () => meters.read(),
      fileGuids: () => tiers.memory.fileGuids(),
      remove: (removals) => tiers.memory.remove(removals),
    },
    drain: () => void (draining = true),
    async close() {
      await Promise.all([files.close(), derived.close()]);
      tiers.disk.close();
    },
  };
}

/** A folder that cannot be written is trouble that may pass. A file in its place is a wrong setting. */
function prepareFolder(folder: string, log: Log): void {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  } catch (error) {
    if (['EEXIST', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) {
      throw new BlobfarmError(
        'invalid-setting',
        `--cache-folder must be a folder, but a file is in the way of ${folder}.`,
      );
    }
    log.warn({ cause: messageOf(error) }, 'The cache folder cannot be written; serving from the database.');
  }
}

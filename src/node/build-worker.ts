// Builds what answers requests, from the bottom layer up. Each part is given only what it uses.
import type { RequestListener } from 'node:http';
import { resolve } from 'node:path';
import { Accounts } from '../auth/accounts.js';
import { Keys } from '../auth/keys.js';
import { BlobfarmError } from '../blob/errors.js';
import { newFileGuid } from '../blob/file-guid.js';
import type { Log } from '../blob/log.js';
import { budgetsFor, type Budgets } from '../budget/budgets.js';
import { DerivedCache } from '../cache/derived-cache.js';
import type { DiskIndex } from '../cache/disk/disk-index.js';
import { FileCache } from '../cache/file-cache.js';
import { Tiers } from '../cache/tiers.js';
import { describeAddress, parseAddress } from '../database/address.js';
import { FileService } from '../files/file-service.js';
import { SharedCheck } from '../freshness/shared-check.js';
import { SourceChecks } from '../freshness/source-checks.js';
import { bucketRoutes } from '../http/api/buckets.js';
import { farmRoutes } from '../http/api/farm.js';
import { fileRoutes } from '../http/api/files.js';
import { healthRoutes } from '../http/api/health.js';
import { historyRoutes } from '../http/api/history.js';
import { keyRoutes } from '../http/api/keys.js';
import { linkRoutes } from '../http/api/links.js';
import { openApiRoutes } from '../http/api/openapi.js';
import { putFileRoutes } from '../http/api/put-file.js';
import { consoleRoutes } from '../http/console/routes.js';
import { AddressBook } from '../http/download/addresses.js';
import { createDelivery, type Deliver } from '../http/download/delivery.js';
import { deliveryHandler, type Authorize, type Handler } from '../http/download/handler.js';
import { Problems } from '../http/problem.js';
import { createRouter } from '../http/router.js';
import { tusRoutes } from '../http/tus/routes.js';
import { Variants } from '../images/variants.js';
import type { Farm } from '../maintenance/farm.js';
import { Meters } from '../metrics/meters.js';
import { readerOf } from '../store/sources/reader.js';
import type { Sources } from '../store/sources/sources.js';
import type { Store } from '../store/store.js';
import type { Worker } from './coordinator.js';
import { limitsOf, type Limits } from './limits.js';
import type { Settings } from './settings.js';

/** The most of the cache folder's size that goes to second copies for sendfile. */
const SNAPSHOT_SHARE = 1 / 8;

export interface WorkerPlan {
  readonly settings: Settings;
  readonly nodeName: string;
  readonly tokens: readonly [string, ...string[]];
  readonly store: Store;
  readonly sources?: Sources | undefined;
  readonly diskIndex: DiskIndex;
  readonly farm: Farm;
  readonly log: Log;
  readonly authorize?: Authorize | undefined;
}

/** What answers requests. */
export interface BuiltWorker {
  readonly limits: Limits;
  readonly budgets: Budgets;
  readonly meters: Meters;
  readonly files: FileService;
  readonly accounts: Accounts;
  readonly keys: Keys;
  readonly problems: Problems;
  readonly deliver: Deliver;
  readonly handler: Handler;
  readonly s3: RequestListener;
  readonly router: ReturnType<typeof createRouter>;
  readonly forCoordinator: Worker;
  drain(): void;
  close(): Promise<void>;
}

export function buildWorker(plan: WorkerPlan): BuiltWorker {
  const { store, sources, diskIndex, farm, log } = plan;
  const settings = { ...plan.settings, nodeName: plan.nodeName };
  const { idleTimeout } = settings;
  const limits = limitsOf(settings);
  const budgets = budgetsFor(limits);
  const { responses, streams, uploads } = budgets.bytes;
  const meters = new Meters(budgets);

  const check = new SharedCheck(store, settings, meters, log);
  const sourceChecks = sources && new SourceChecks(sources, settings, meters, log);
  const reader = sources ? readerOf(store, sources) : store;
  const tiers = new Tiers({
    folder: resolve(settings.cacheFolder),
    memorySize: limits.memoryCacheSize,
    maxOpen: limits.maxOpenCopies,
    blocks: responses,
    snapshotSize: settings.disableSendfile ? 0 : (settings.cacheSize * SNAPSHOT_SHARE) / settings.workers,
    outdatedCopiesOf(fileGuid) {
      const content = check.lastContentOf(fileGuid) ?? sourceChecks?.lastContentOf(fileGuid);
      return content && { fileGuid, keepContent: content.id, asOf: content.asOf };
    },
    diskIndex,
    log,
    meters,
  });
  const cache = new FileCache(reader, tiers, meters, budgets);
  const derived = new DerivedCache(tiers, diskIndex, budgets.bytes);
  const maxImagePixels = settings.maxImageMegapixels * 1_000_000;
  const variants = new Variants({ store: reader, cache, derived, meters, budgets, maxImagePixels });
  const files = new FileService({
    store,
    check,
    cache,
    budgets: { uploads, lists: budgets.places.lists },
    sources: sourceChecks && { sources, checks: sourceChecks },
    maxUploadSize: settings.maxUploadSize,
    uploadExpiry: settings.uploadExpiry,
    clearEverywhere: (fileGuid) => farm.clear({ fileGuid }),
  });

  let draining = false;
  const nothing = newFileGuid();
  async function requireDatabase(): Promise<void> {
    // The very path that a download takes, with its time limit, and however many ask, one query.
    await check.current(nothing);
  }
  async function requireReady(): Promise<void> {
    if (draining) throw new BlobfarmError('draining', 'This node is stopping.');
    await requireDatabase();
  }

  const database = describeAddress(parseAddress(settings.database));
  const accounts = new Accounts(plan.tokens, store.catalog?.keys, database);
  const keys = new Keys(store.catalog, accounts.sealer, (name) => files.buckets.require(name));
  const problems = new Problems(meters, log);
  const deliver = createDelivery(
    { files, variants, accounts, meters, responses },
    problems,
    settings,
    new AddressBook(sources?.addresses ?? []),
  );
  const routes = {
    open: [
      healthRoutes(plan.nodeName, requireReady),
      openApiRoutes(),
      tusRoutes(files, accounts, idleTimeout),
      putFileRoutes(files, accounts, idleTimeout),
    ],
    guarded: [
      fileRoutes(files, streams, idleTimeout),
      historyRoutes(files.history, idleTimeout),
      bucketRoutes(files.buckets, idleTimeout),
      keyRoutes(keys, idleTimeout),
      linkRoutes(files, settings),
      farmRoutes(farm, idleTimeout),
    ],
    console: consoleRoutes(
      { files, variants, farm, accounts, keys, problems, requireDatabase },
      { ...settings, hasAuthorizeHook: plan.authorize !== undefined },
    ),
  };

  return {
    limits,
    budgets,
    meters,
    files,
    accounts,
    keys,
    problems,
    deliver,
    handler: deliveryHandler(deliver, problems, settings, plan.authorize),
    s3: loadedOnDemand(async () => {
      const parts = { files, accounts, meters, problems, budgets: budgets.bytes, authorize: plan.authorize };
      return (await import('../http/s3/handler.js')).s3Handler(parts, settings);
    }),
    router: createRouter(routes, accounts, problems, settings.corsOrigin),
    forCoordinator: {
      report: () => ({ hits: meters.hits, bytesSent: meters.bytesSent, memory: tiers.memory.usage() }),
      metrics: () => meters.read(),
      fileGuids: () => tiers.ownFileGuids(),
      remove: (removals) => tiers.removeOwn(removals),
    },
    drain: () => void (draining = true),
    async close() {
      check.close();
      await Promise.all([cache.close(), derived.close()]);
      await tiers.close();
    },
  };
}

/** Its parsers and checksums take memory and start-up time, which a node that is never asked is spared. */
function loadedOnDemand(load: () => Promise<RequestListener>): RequestListener {
  let loading: Promise<RequestListener> | undefined;
  return (request, response) => void (loading ??= load()).then((listener) => listener(request, response));
}

import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { BlobfarmError } from '../blob/errors.js';
import { keptToken, tokenFileFor } from '../node/token-file.js';
import { buildCore, buildWorker } from '../server.js';
import { openStore } from '../store/open-store.js';
import type { Store } from '../store/store.js';
import { reading, signing, writing, type WhileOpen } from './files.js';
import { guestRouter } from './mounting.js';
import { inOptionNames, readOptions, type ReadOptions } from './options.js';
import type { Blobfarm, BlobfarmOptions } from './types.js';

/** Opens the database, brings its schema up to date and joins the farm. */
export async function createBlobfarm(options: BlobfarmOptions = {}): Promise<Blobfarm> {
  const read = readOptions(options);
  let store: Store | undefined;
  try {
    store = await openStore(read.settings);
    return await joinFarm(store, read);
  } catch (error) {
    await store?.close();
    throw inOptionNames(error);
  }
}

async function joinFarm(
  store: Store,
  { settings, basePath, log, authorize }: ReadOptions,
): Promise<Blobfarm> {
  const [signingToken = await keptToken(tokenFileFor(settings.database)), ...otherTokens] = settings.token;
  const tokens = [signingToken, ...otherTokens] as const;
  // Containers on the host's network share its name, and each has a process 1.
  const nodeName = settings.nodeName ?? `${hostname()}:${process.pid}-${randomBytes(2).toString('hex')}`;
  const { ledger, steward } = buildCore(settings, store, log);
  const worker = buildWorker({ settings, nodeName, tokens, store, ledger, farm: steward, log, authorize });
  steward.workers.add(worker.forSteward);
  steward.start(nodeName, settings);

  const underWay = new Set<Promise<unknown>>();
  let closing: Promise<void> | undefined;

  const whileOpen: WhileOpen = async (call) => {
    if (closing) throw new BlobfarmError('draining', 'This blobfarm has been closed.');
    const running = call();
    underWay.add(running);
    return running.finally(() => underWay.delete(running));
  };

  async function close(): Promise<void> {
    worker.drain();
    steward.drain();
    await Promise.allSettled(underWay);
    await worker.close();
    await steward.stop();
    await store.close();
  }

  return {
    handler: worker.handler,
    router: guestRouter(worker),
    ...writing(worker.services, basePath, whileOpen),
    ...reading(worker.services, basePath, whileOpen),
    ...signing(worker.services, basePath),
    close: () => (closing ??= close()),
  };
}

import cluster from 'node:cluster';
import { messageOf } from '../../blob/errors.js';
import { SECOND } from '../../blob/quantities.js';
import type { Ledger } from '../../cache/ledger.js';
import { Listener } from '../../node/listener.js';
import type { Settings } from '../../node/settings.js';
import { openStore } from '../../store/open-store.js';
import { startAnswering, warmUp } from './answering.js';
import { connect, type PrimaryCalls, type WorkerCalls } from './channel.js';
import { createLog, exitAfter } from './process.js';

type Primary = ReturnType<typeof connect<PrimaryCalls>>;

/** One of several processes that answer a node's requests. The primary keeps the folder's ledger and the farm. */
export async function runWorker(settings: Settings): Promise<void> {
  // A signal to the whole process group reaches the primary too, which stops us in good order.
  process.on('SIGTERM', () => undefined).on('SIGINT', () => undefined);
  // A message to a primary that has just ended; the cluster then ends this process too.
  cluster.worker?.on('error', () => undefined);
  const local: Partial<WorkerCalls> = {};
  const primary = connect<PrimaryCalls>(
    { send: (message) => process.send?.(message), on: process.on.bind(process) },
    local,
  );

  try {
    const log = createLog(settings);
    const store = await openStore(settings);
    await warmUp(store);
    const listener = new Listener();
    const port = await listener.listen(settings.host, await primary.portToAsk());
    const identity = await primary.identify(port);
    const plan = { ...identity, settings, store, ledger: ledgerOf(primary), farm: primary, log };
    const answering = startAnswering(listener, plan);
    const stop = (delay: number): void => void answering.stop(delay).then(() => exitAfter(store.close()));
    Object.assign(local, answering.forSteward, { stop, ping: () => undefined });
    await primary.ready();
  } catch (error) {
    await primary.failed(messageOf(error));
    process.exit(1);
  }
}

/** Uses are reported in bundles: a message for every hit would cost more than the hit. */
function ledgerOf(primary: Primary): Ledger {
  const touched = new Set<string>();
  const report = (): void => {
    if (touched.size > 0) void primary.touchAll.asEvent([...touched]);
    touched.clear();
  };
  setInterval(report, SECOND).unref();
  return {
    touch: (name) => void touched.add(name),
    reserve(id, size) {
      report();
      return primary.reserve(id, size);
    },
    settle: primary.settle,
    discard: primary.discard,
    remove: primary.remove,
  };
}

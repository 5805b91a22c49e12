import { hostname } from 'node:os';
import { relative } from 'node:path';
import { resealKeys } from '../../auth/seals.js';
import { BlobfarmError } from '../../blob/errors.js';
import { startAnswering, warmUp } from '../../node/answering.js';
import { buildCore } from '../../node/build-core.js';
import { WorkerPool } from '../../node/cluster/worker-pool.js';
import { createLog } from '../../node/log.js';
import { listenOn, type Ports } from '../../node/ports.js';
import type { Settings } from '../../node/settings.js';
import { loadSources } from '../../node/sources-file.js';
import { keptToken, tokenFileFor } from '../../node/token-file.js';
import { openStoreOnceUp, standIn } from '../../node/waiting.js';
import { logIgnoredVariables } from '../flags.js';
import { exitAfter, isFromTerminal, stopSignal } from './process.js';

/** Runs a node until it is told to stop. With one worker, that worker is this process. */
export async function runNode(settings: Settings): Promise<void> {
  if (settings.s3Domain !== undefined && settings.s3Port === undefined)
    throw new BlobfarmError('invalid-setting', '--s3-domain has no effect without --s3-port.');
  const log = createLog(settings);
  logIgnoredVariables(log);
  const stopping = stopSignal();
  const sources = settings.sources === undefined ? undefined : await loadSources(settings.sources, settings);
  await sources?.introduce(log);
  const opening = openStoreOnceUp(settings, log);
  const askedPort = await Promise.race([standIn(opening, settings, log), stopping]);
  // Nothing has been served, so there is nothing to finish.
  if (typeof askedPort !== 'number') process.exit(0);
  const store = await opening;
  await sources?.warnOfMissingBuckets(store.catalog, log);
  const tokenFile = tokenFileFor(settings.database);
  const [signingToken = await keptToken(tokenFile), ...otherTokens] = settings.token;
  const tokens = [signingToken, ...otherTokens] as const;
  await resealKeys(store.catalog?.keys, tokens);
  const { diskIndex, coordinator } = buildCore(settings, store, log, sources);
  await coordinator.catchUp();

  const host = /^(0\.0\.0\.0|::)$/.test(settings.host) ? undefined : settings.host;
  const nameAt = (port: number): string => settings.nodeName ?? `${hostname()}:${port}`;
  const asked = { port: askedPort, s3Port: settings.s3Port };
  let ports: Ports;
  let workers: { stop(delay: number): Promise<void> };
  if (settings.workers === 1) {
    await warmUp(store);
    const listeners = await listenOn(settings.host, asked);
    ({ ports } = listeners);
    const answering = startAnswering(listeners, {
      settings,
      nodeName: nameAt(ports.port),
      tokens,
      store,
      sources,
      diskIndex,
      farm: coordinator,
      log,
    });
    coordinator.workers.add(answering.forCoordinator);
    workers = answering;
  } else {
    // Each worker has connections of its own.
    void sources?.introduced.then(() => sources.close());
    const pool = new WorkerPool({ diskIndex, coordinator }, (at) => ({ nodeName: nameAt(at), tokens }), log);
    ports = await pool.start(settings.workers, asked);
    workers = pool;
  }
  const { port, s3Port } = ports;
  coordinator.start(nameAt(port), settings, tokens);

  const urlOf = (at: number): string =>
    `http://${host?.includes(':') ? `[${host}]` : (host ?? '127.0.0.1')}:${at}`;
  const url = urlOf(port);
  log.info(
    { url, s3Url: s3Port && urlOf(s3Port), node: nameAt(port), workers: settings.workers },
    'Listening.',
  );
  if (settings.token.length === 0)
    process.stdout.write(welcome(url, signingToken, tokenFile, settings.table));

  const signal = await stopping;
  log.info({ signal }, 'Stopping once the transfers under way have ended.');
  coordinator.drain();
  // Ctrl-C comes from a person, and no balancer is waiting to notice.
  await workers.stop(isFromTerminal(signal) ? 0 : settings.drainDelay);
  await exitAfter(coordinator.stop().then(() => store.close()));
}

/** Only for a token that we made: one that was given is never printed. */
function welcome(url: string, token: string, tokenFile: string, table: string | undefined): string {
  const curl = `curl -H "Authorization: Bearer ${token}"`;
  return `
  blobfarm is running.

  Sign in:  ${url}/sign-in?token=${encodeURIComponent(token)}
  ${table ? `List:     ${curl}` : `Upload:   ${curl} -F file=@YOUR-FILE`} ${url}/api/files

  The token is kept in ${relative('', tokenFile)}.

`;
}

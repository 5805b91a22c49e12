import { hostname } from 'node:os';
import { relative } from 'node:path';
import { Listener } from '../../node/listener.js';
import type { Settings } from '../../node/settings.js';
import { keptToken, tokenFileFor } from '../../node/token-file.js';
import { buildCore } from '../../server.js';
import { openStore } from '../../store/open-store.js';
import { startAnswering, warmUp } from './answering.js';
import { Crew } from './crew.js';
import { createLog, exitAfter, stopSignal } from './process.js';

/** Runs a node until it is told to stop. With one worker, that worker is this process. */
export async function runNode(settings: Settings): Promise<void> {
  const log = createLog(settings);
  const store = await openStore(settings);
  const tokenFile = tokenFileFor(settings.database);
  const [signingToken = await keptToken(tokenFile), ...otherTokens] = settings.token;
  const tokens = [signingToken, ...otherTokens] as const;
  const { ledger, steward } = buildCore(settings, store, log);
  await steward.catchUp();

  const host = /^(0\.0\.0\.0|::)$/.test(settings.host) ? undefined : settings.host;
  const nameAt = (port: number): string => settings.nodeName ?? `${hostname()}:${port}`;
  let port: number;
  let workers: { stop(delay: number): Promise<void> };
  if (settings.workers === 1) {
    await warmUp(store);
    const listener = new Listener();
    port = await listener.listen(settings.host, settings.port);
    const answering = startAnswering(listener, {
      settings,
      nodeName: nameAt(port),
      tokens,
      store,
      ledger,
      farm: steward,
      log,
    });
    steward.workers.add(answering.forSteward);
    workers = answering;
  } else {
    const crew = new Crew({ ledger, steward }, (at) => ({ nodeName: nameAt(at), tokens }), log);
    port = await crew.start(settings.workers, settings.port);
    workers = crew;
  }
  steward.start(nameAt(port), settings);
  const stopping = stopSignal();

  const url = `http://${host?.includes(':') ? `[${host}]` : (host ?? '127.0.0.1')}:${port}`;
  log.info({ url, node: nameAt(port), workers: settings.workers }, 'Listening.');
  if (settings.token.length === 0)
    process.stdout.write(welcome(url, signingToken, tokenFile, settings.table));

  const signal = await stopping;
  log.info({ signal }, 'Stopping once the transfers under way have ended.');
  steward.drain();
  // Ctrl-C comes from a person, and no balancer is waiting to notice.
  await workers.stop(signal === 'SIGTERM' ? settings.drainDelay : 0);
  await exitAfter(steward.stop().then(() => store.close()));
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

// The long run: a farm on a private PostgreSQL behind HAProxy, read and replaced by the probe while nodes are killed
// and frozen.
import { randomBytes, randomInt } from 'node:crypto';
import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { haproxyProgram, startHaproxy } from '../../deploy/local/haproxy.js';
import { startNode } from '../../deploy/local/node.js';
import { numberOption } from '../../dist/cli/number-option.js';
import { progressLine, reportLines } from '../../dist/cli/probe/display.js';
import { Probe } from '../../dist/cli/probe/probe.js';
import { count, delay } from '../../dist/node/setting-kinds.js';
import { clientOf } from '../support/client.js';
import { startPostgres } from '../support/postgres-server.js';

const CONCURRENCY = 64;

const plan = new Command('node test/faults/long-run.js')
  .addOption(numberOption('--nodes', count(2, 32), '12', 'how many nodes'))
  .addOption(numberOption('--reads', count(1, 1e9), '1000000', 'go on until so many reads were answered'))
  .addOption(numberOption('--replaces', count(1, 1e6), '1000', 'and so many replaces stored'))
  .addOption(
    numberOption('--kill-every', delay(100), '10s', 'how often a node gets kill -9, and is started again'),
  )
  .addOption(
    numberOption(
      '--freeze-every',
      delay(100),
      '1s',
      'how often a node gets SIGSTOP, for up to half a second',
    ),
  )
  .addOption(numberOption('--limit', delay(1000), '30m', 'give up after this long'))
  .parse()
  .opts();
if (!haproxyProgram) throw new Error('HAProxy is not installed: apt-get install haproxy');

const ending = new AbortController();
const end = () => ending.abort();
process.on('SIGINT', end).on('SIGTERM', end);
setTimeout(end, plan.limit).unref();

const folder = await mkdtemp(join(tmpdir(), 'blobfarm-long-run-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
const server = await startPostgres();
try {
  process.exitCode = (await run()) ? 0 : 1;
} catch (error) {
  console.error(error);
  process.exitCode = 1;
}
await server.stop();
process.exit();

async function run() {
  const token = randomBytes(24).toString('hex');
  const start = ({ name, port }) => {
    const onLine = (line) => console.error(`${name}: ${line}`);
    return startNode({
      name,
      port,
      cacheFolder: join(folder, name),
      database: server.address,
      token,
      onLine,
    });
  };
  const nodes = await Promise.all(
    Array.from({ length: plan.nodes }, (_, index) => start({ name: `node-${index + 1}`, port: 0 })),
  );
  const balancer = await startHaproxy({ nodes, port: 0, folder, onLine: () => undefined });

  const connections = [{ url: balancer.url, token, timeout: 30_000 }];
  const probe = new Probe({
    connections,
    concurrency: CONCURRENCY,
    files: 8,
    size: 16 * 1024,
    replaceEvery: 250,
  });
  await probe.prepare();
  const probing = probe.run(ending.signal);
  const { reads, replaces } = probe.tally;
  const isEnough = () => reads.total - reads.failed >= plan.reads && replaces.stored >= plan.replaces;

  // Shorter and longer than a lease, so that some lapse, and some writers stop between notice and commit.
  let freezes = 0;
  const freezing = (async () => {
    while (await sleep(plan.freezeEvery, true, { signal: ending.signal }).catch(() => false)) {
      const node = nodes[randomInt(nodes.length)];
      node.signal('SIGSTOP');
      await sleep(randomInt(500));
      node.signal('SIGCONT');
      freezes++;
    }
  })();

  let kills = 0;
  while (!isEnough() && (await sleep(plan.killEvery, true, { signal: ending.signal }).catch(() => false))) {
    const index = randomInt(nodes.length);
    await nodes[index].stop('SIGKILL');
    nodes[index] = await start(nodes[index]);
    console.error(`${progressLine(probe.tally.summary())}, ${++kills} kills`);
  }
  end();
  await Promise.all([probing, freezing]);
  const leases = await leaseCounts(nodes, token);
  await Promise.all([balancer, ...nodes].map((child) => child.stop('SIGKILL')));

  console.log(
    `\n${plan.nodes} nodes, ${kills} kills, ${freezes} freezes; ${cpus().length} × ${cpus()[0].model}, Node ${process.version}`,
  );
  console.log(reportLines(probe.tally.summary()).join('\n'));
  console.log(`The present nodes began ${leases.begun} leases and extended them ${leases.extended} times.`);
  const faults = [
    leases.extended === 0 && 'No lease was held.',
    reads.stale + reads.torn + replaces.lost > 0 && 'A promise was broken.',
    (reads.failed > kills * CONCURRENCY || replaces.failed > kills) &&
      'More failed than was under way at the kills.',
    !isEnough() && 'The run ended before it had reached its counts.',
  ].filter(Boolean);
  console.log(`\n${faults.join(' ') || 'Passed.'}`);
  return faults.length === 0;
}

async function leaseCounts(nodes, token) {
  const sumOf = async (outcome) => {
    const name = `blobfarm_lease_renewals_total{outcome="${outcome}"}`;
    const counts = await Promise.all(nodes.map(({ url }) => clientOf(url, token).metric(name)));
    return counts.reduce((sum, each) => sum + each);
  };
  return { begun: await sumOf('begun'), extended: await sumOf('extended') };
}

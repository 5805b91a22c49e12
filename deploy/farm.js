// `npm run farm`: the farm of docker-compose.yml on this machine, with no Docker.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Command } from 'commander';
import { numberOption } from '../dist/cli/number-option.js';
import { settingsOf, withSettings } from '../dist/cli/flags.js';
import { count } from '../dist/node/setting-kinds.js';
import { keptToken, tokenFileFor } from '../dist/node/token-file.js';
import { haproxyProgram, startHaproxy } from './local/haproxy.js';
import { startNode } from './local/node.js';

const SETTINGS = ['database', 'token'];
const FOLDER = join('data', 'farm');

const NO_HAPROXY = `HAProxy is not installed, so there is no balancer: use any node's address.
  To get one, run "sudo apt-get install haproxy" or "brew install haproxy", and start again.`;

const command = withSettings(new Command('npm run farm --'), SETTINGS)
  .description(
    'Runs nodes behind HAProxy. BLOBFARM_ variables, such as BLOBFARM_ACCESS_LOG, reach every node.',
  )
  .addOption(numberOption('--nodes', count(1, 32), '3', 'how many nodes'))
  .addOption(
    numberOption('--port', count(0, 65500), '8080', "the balancer's port; the nodes take the next ones"),
  )
  .addOption(numberOption('--s3-port', count(0, 65500), '9000', 'the same for S3'))
  .parse();

/** A signal and not a key, because the farm may run in the background of the shell that killed the node. */
const RESTART_ADVICE =
  process.platform === 'win32' ? '' : ` To start it again, run: kill -USR2 ${process.pid}`;

const running = [];
/** The plans of the nodes that have ended. */
const ended = [];
let stopping = false;

try {
  await start(command.opts(), settingsOf(command, SETTINGS));
} catch (error) {
  console.error(error.message);
  await stop(1);
}

async function start({ nodes: wanted, port, s3Port }, { database, token: given }) {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop(0));
  process.on('SIGUSR2', () => stopping || restartEnded());
  await mkdir(FOLDER, { recursive: true });
  const tokens = given.length > 0 ? given : [await keptToken(tokenFileFor(database))];

  const nodes = await Promise.all(
    Array.from({ length: wanted }, (_, index) => {
      const name = `node-${index + 1}`;
      const after = (first) => first && first + index + 1;
      const where = { port: after(port), s3Port: after(s3Port), cacheFolder: join(FOLDER, name) };
      return runNode({ name, ...where, database, token: tokens.join(), onLine: sayAs(name) });
    }),
  );
  const balancer =
    haproxyProgram && (await startHaproxy({ nodes, port, s3Port, folder: FOLDER, onLine: sayAs('haproxy') }));
  if (balancer) running.push(balancer);
  balancer?.ended.then(() => stop(1));

  const entrances = balancer ? [balancer] : nodes;
  const urls = entrances.map(({ url }) => url);
  // As with a single node, a token that was given is never printed.
  const query = given.length > 0 ? '' : `?token=${encodeURIComponent(tokens[0])}`;
  console.log(`
${nodes.map(({ name, url, pid }) => `  ${name.padEnd(9)} ${url}  (process ${pid})`).join('\n')}
${balancer ? `  balancer  ${balancer.url}` : `\n  ${NO_HAPROXY}`}

  Sign in:  ${urls[0]}/sign-in${query}
  Test it:  node dist/cli/main.js probe ${urls.join(' ')}

  S3:       ${entrances.map(({ s3Url }) => s3Url).join(' ')}  (path style, any region)
  Its key:  node dist/cli/main.js key create s3 --permissions read,list,write,delete --url ${urls[0]}
            That prints KEYID.SECRET: the access key id and the secret access key.

  Ctrl-C stops everything.
`);
}

async function runNode(plan) {
  const node = await startNode(plan);
  running.push(node);
  // The balancer knows it by the ports that it got, which the plan may have left to chance.
  const again = { ...plan, port: node.port, s3Port: node.s3Port };
  node.ended.then((how) => offerRestart(again, `${plan.name} has ended (${how}).`));
  return node;
}

function offerRestart(plan, news) {
  ended.push(plan);
  if (!stopping) console.log(news + RESTART_ADVICE);
}

function restartEnded() {
  if (ended.length === 0) console.log('No node has ended, so there is none to start.');
  for (const plan of ended.splice(0)) {
    runNode(plan).then(
      ({ name, url, pid }) => console.log(`${name} is back at ${url} (process ${pid}).`),
      (error) => offerRestart(plan, error.message),
    );
  }
}

async function stop(code) {
  if (stopping) return;
  stopping = true;
  // To a node, SIGINT says that no balancer needs time to notice.
  await Promise.all(running.map((child) => child.stop('SIGINT')));
  process.exit(code);
}

function sayAs(name) {
  return (line) => stopping || console.log(`${name}: ${line}`);
}

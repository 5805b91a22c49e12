import { Command } from 'commander';
import { MB } from '../blob/quantities.js';
import * as kinds from '../node/setting-kinds.js';
import { connectionOf, withToken } from './client/connection.js';
import { complain, print, printJson } from './client/terminal.js';
import { numberOption } from './number-option.js';
import { reportLines } from './probe/display.js';
import { showLive } from './probe/live.js';
import { Probe, type ProbePlan } from './probe/probe.js';
import type { Summary } from './probe/tally.js';

interface Flags extends Omit<ProbePlan, 'connections'> {
  readonly duration: number;
  readonly json?: true;
}

const NOTES = `
An answer is stale when it is older than a replace that was acknowledged before the request started.
The exit code is 2 if any answer was stale or torn or a replace was lost, and 1 if any request failed.

Examples:
  blobfarm probe https://files.example.com --token TOKEN
  blobfarm probe web1:8080 web2:8080 --token TOKEN --duration 5m --concurrency 64`;

export function probeCommand(): Command {
  return withToken(new Command('probe'))
    .description('replace and read some files under load, and count failed, stale and torn answers')
    .argument('<url...>', 'the balancer, or nodes of one farm')
    .addOption(numberOption('--duration', kinds.delay(1), '10s', 'how long to go on; Ctrl-C ends it sooner'))
    .addOption(numberOption('--concurrency', kinds.count(1, 1000), '16', 'reads under way at once'))
    .addOption(numberOption('--files', kinds.count(1, 64), '4', 'how many files of its own to make'))
    .addOption(numberOption('--size', kinds.size(16, 64 * MB), '16KB', 'the size of each'))
    .addOption(numberOption('--replace-every', kinds.delay(0), '100ms', 'how often to replace one of them'))
    .option('--timeout <duration>', 'count a request as failed after this long', '10s')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', NOTES)
    .action(async (urls: string[], flags: Flags, command: Command) => {
      const connections = await Promise.all(urls.map((url) => connectionOf(command, url)));
      await runProbe(new Probe({ ...flags, connections }), flags);
    });
}

async function runProbe(probe: Probe, { duration, json }: Flags): Promise<void> {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  process.on('SIGINT', end).on('SIGTERM', end);
  // Whoever was reading the progress has left, and the files must still be deleted.
  process.stderr.on('error', end);
  try {
    await probe.prepare();
    const timer = setTimeout(end, duration);
    const hide = showLive(() => probe.tally.summary());
    await probe.run(ending.signal);
    clearTimeout(timer);
    hide();
  } finally {
    const left = await probe.cleanUp();
    if (left.length > 0) complain(`These files of the probe's could not be deleted: ${left.join(', ')}.`);
  }
  const summary = probe.tally.summary();
  if (json) printJson(summary);
  else reportLines(summary).forEach((line) => print(line));
  judge(summary);
}

function judge({ reads, replaces }: Summary): void {
  if (reads.stale + reads.torn + replaces.lost > 0) {
    complain(`Wrong answers: ${reads.stale} stale, ${reads.torn} torn; ${replaces.lost} replaces lost.`);
    process.exitCode = 2;
  } else if (reads.failed + replaces.failed > 0) {
    complain(`No answer was wrong, but ${reads.failed + replaces.failed} requests failed.`);
  }
}

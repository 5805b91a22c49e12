import { spawn } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { familyOf, killAll } from './processes.js';

const REMOVAL = { recursive: true, force: true, maxRetries: 5 };
const open = new Set();
let interrupted = false;

export const isInterrupted = () => interrupted;

/** Makes the run's temporary folder, and sees to it that no file or process outlives the run. */
export function guardRun() {
  const folder = mkdtempSync(join(tmpdir(), 'blobfarm-bench-'));
  // Under root, PostgreSQL runs as another user, who must be able to pass through.
  chmodSync(folder, 0o711);
  process.env.TMPDIR = folder;
  process.on('exit', () => {
    killAll(familyOf(process.pid).slice(1));
    rmSync(folder, REMOVAL);
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, async () => {
      interrupted = true;
      await Promise.all([...open].map((scope) => scope.close()));
      process.exit(128 + constants.signals[signal]);
    });
  }
}

/** Owns the folders and processes of one scenario. */
export class Scope {
  #cleanUps = [];
  #closing;

  constructor() {
    open.add(this);
  }

  defer(cleanUp) {
    this.#cleanUps.push(cleanUp);
  }

  folder(name) {
    const folder = mkdtempSync(join(tmpdir(), `${name}-`));
    this.defer(() => rmSync(folder, REMOVAL));
    return folder;
  }

  /** Gives the child, with `output()`, `ended`, `stop()`, `isStopped()` and `alive()`, which throws if it is not. */
  spawn(cores, [program, ...words], { ipc = false, ...options } = {}) {
    const child = spawn('taskset', ['--cpu-list', cores, program, ...words], {
      // Ctrl-C must not reach it first: a parent that died would leave children that we could not find.
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe', ...(ipc ? ['ipc'] : [])],
      ...options,
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => (output = (output + text).slice(-4000)));
    const ended = new Promise((resolve) => child.on('close', resolve).on('error', resolve));
    const isRunning = () => child.exitCode === null && child.signalCode === null;
    let stopped = false;
    const stop = () => {
      if (!isRunning()) return ended;
      stopped = true;
      killAll(familyOf(child.pid));
      return ended;
    };
    const alive = () => {
      if (!isRunning()) throw new Error(`${program} ended early:\n${output}`);
    };
    this.defer(stop);
    return Object.assign(child, { output: () => output, ended, stop, isStopped: () => stopped, alive });
  }

  close() {
    return (this.#closing ??= this.#unwind());
  }

  async #unwind() {
    for (let cleanUp; (cleanUp = this.#cleanUps.pop());) {
      try {
        await cleanUp();
      } catch {
        // What is left goes when the process exits.
      }
    }
    open.delete(this);
  }
}

/** Polls until `isDone()` gives something true, and gives that. */
export async function until(what, isDone, pause = 5) {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline; await sleep(pause)) {
    const result = await isDone();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what}.`);
}

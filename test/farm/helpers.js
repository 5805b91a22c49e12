import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { untilPasses } from '../support/eventually.js';

/** A busy server can take longer over a session's first check than a request waits. */
export async function whenReady(starting) {
  const node = await starting;
  await untilPasses(async () => expect((await node.request('/readyz')).status).toBe(200));
  return node;
}

export async function farmOf(node) {
  return (await node.api('GET', '/api/farm')).json;
}

/** The FileGuids that have a copy in the node's cache folder. */
export async function filesOnDisk(node) {
  return (await node.cached()).filter((name) => name.endsWith('.dat')).map((name) => name.split('.')[0]);
}

/** The processes that still run, each as `{ pid, parent, state }`. */
export function processes() {
  return execFileSync('ps', ['-A', '-o', 'pid=,ppid=,state='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith('Z'))
    .map(([pid, parent, state]) => ({ pid: Number(pid), parent: Number(parent), state }));
}

export function childrenOf({ pid }) {
  return processes()
    .filter(({ parent }) => parent === pid)
    .map((child) => child.pid);
}

export function stillRunning(pids) {
  return processes()
    .map(({ pid }) => pid)
    .filter((pid) => pids.includes(pid));
}

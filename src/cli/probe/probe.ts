import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../blob/errors.js';
import type { FileGuid } from '../../blob/file-guid.js';
import { Client } from '../client/client.js';
import type { Connection } from '../client/connection.js';
import { Reader, type ReadKind } from './reader.js';
import { Specimen } from './specimen.js';
import { Tally } from './tally.js';

/** Every way in which a node can claim a state: 200, 304 and 206. */
const READ_KINDS: readonly ReadKind[] = ['whole', 'whole', 'conditional', 'range'];

/** Or a port that refuses would be asked tens of thousands of times a second. */
const PAUSE_AFTER_FAILURE = 50;

export interface ProbePlan {
  /** Nodes or balancers of one farm. */
  readonly connections: readonly Connection[];
  readonly concurrency: number;
  readonly files: number;
  readonly size: number;
  /** Milliseconds between one replace and the next. */
  readonly replaceEvery: number;
}

/** Replaces a few files of its own while it reads them, and counts what comes back. */
export class Probe {
  tally = new Tally();
  private readonly clients: readonly Client[];
  private readonly specimens: readonly Specimen[];

  constructor(private readonly plan: ProbePlan) {
    this.clients = plan.connections.map((connection) => new Client(connection));
    this.specimens = Array.from({ length: plan.files }, () => new Specimen(plan.size));
  }

  /** A URL that is wrong, or of another farm, fails here. */
  async prepare(): Promise<void> {
    for (const specimen of this.specimens) await specimen.replace(inTurn(this.clients, 0));
    for (const client of this.clients.slice(1)) await inTurn(this.specimens, 0).confirm(client);
  }

  /** Resolves once `signal` has aborted and the requests under way have ended. */
  async run(signal: AbortSignal): Promise<void> {
    const { connections, concurrency } = this.plan;
    const readers = connections.map(({ url, timeout }) => new Reader(url, timeout));
    setMaxListeners(0, signal);
    this.tally = new Tally();
    await Promise.all([
      this.keepReplacing(signal),
      ...Array.from({ length: concurrency }, (_, index) => this.keepReading(readers, index, signal)),
    ]);
    this.tally.end();
    for (const reader of readers) reader.close();
  }

  /** Gives the files that no URL would delete. */
  async cleanUp(): Promise<FileGuid[]> {
    const left = new Set(this.specimens);
    for (const client of this.clients) {
      await Promise.allSettled(
        [...left].map((specimen) => specimen.remove(client).then(() => left.delete(specimen))),
      );
    }
    return [...left].map(({ fileGuid }) => fileGuid);
  }

  private async keepReading(readers: readonly Reader[], first: number, signal: AbortSignal): Promise<void> {
    for (let turn = first; !signal.aborted; turn++) {
      const startedAt = performance.now();
      const outcome = await inTurn(readers, turn).read(anyOf(this.specimens), anyOf(READ_KINDS));
      this.tally.countRead(outcome, performance.now() - startedAt);
      if (outcome.verdict === 'failed') await pause(PAUSE_AFTER_FAILURE, signal);
    }
  }

  private async keepReplacing(signal: AbortSignal): Promise<void> {
    for (let turn = 0; !signal.aborted; turn++) {
      const due = pause(this.plan.replaceEvery, signal);
      try {
        await anyOf(this.specimens).replace(inTurn(this.clients, turn), () => this.tally.replaces.lost++);
        this.tally.replaces.stored++;
      } catch (error) {
        this.tally.countFailedReplace(messageOf(error));
        await pause(PAUSE_AFTER_FAILURE, signal);
      }
      await due;
    }
  }
}

function inTurn<Item>(items: readonly Item[], turn: number): Item {
  return items[turn % items.length] as Item;
}

function anyOf<Item>(items: readonly Item[]): Item {
  return inTurn(items, Math.floor(Math.random() * items.length));
}

function pause(delay: number, signal: AbortSignal): Promise<void> {
  return sleep(delay, undefined, { signal }).catch(() => undefined);
}

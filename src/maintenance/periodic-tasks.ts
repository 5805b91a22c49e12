import { setTimeout as sleep } from 'node:timers/promises';
import { causesOf } from '../blob/errors.js';
import type { Log } from '../blob/log.js';

type Work = (signal: AbortSignal) => Promise<unknown>;

/** Work that is done again and again in the background. A failure waits for the next turn. */
export class PeriodicTasks {
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>[] = [];

  constructor(private readonly log: Log) {}

  /**
   * The first turn comes when `ready` resolves, and each later one `pause` milliseconds after the last ended.
   * Resolves when the first turn is over, however it went.
   */
  repeat(name: string, pause: number, work: Work, ready?: Promise<unknown>): Promise<void> {
    return new Promise((turnEnded) => {
      this.running.push(this.loop(name, pause, work, ready, turnEnded).finally(turnEnded));
    });
  }

  /** Resolves after `delay` milliseconds, or sooner when the tasks stop. */
  wait(delay: number): Promise<void> {
    return sleep(delay, undefined, { signal: this.stopping.signal, ref: false }).catch(() => undefined);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.running);
  }

  private async loop(
    name: string,
    pause: number,
    work: Work,
    ready: Promise<unknown> | undefined,
    turnEnded: () => void,
  ): Promise<void> {
    const { signal } = this.stopping;
    const isStopped = (): boolean => signal.aborted;
    let failing = false;
    await ready;
    while (!isStopped()) {
      try {
        await work(signal);
        if (failing) this.log.info({ chore: name }, 'A background task works again.');
        failing = false;
      } catch (error) {
        if (!failing && !isStopped())
          this.log.warn({ chore: name, cause: causesOf(error) }, 'A background task failed.');
        failing = true;
      }
      turnEnded();
      await this.wait(pause);
    }
  }
}

import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { ResizeQueue } from '../../src/images/resize-queue.js';

let queue, started;
beforeEach(() => {
  vi.useFakeTimers();
  queue = new ResizeQueue({ running: 2, waiting: 2, waitTime: 60_000, runTime: 30_000 });
  started = [];
});
afterEach(() => vi.useRealTimers());

/** A job that runs until it is told how to end. `outcome` is its result or its error's message. */
function job(name) {
  const controls = {};
  const ending = new Promise((finish, fail) => Object.assign(controls, { finish, fail }));
  const outcome = queue.run(() => (started.push(name), ending)).catch(({ message }) => message);
  return { ...controls, outcome };
}

const pass = (milliseconds = 0) => vi.advanceTimersByTimeAsync(milliseconds);

describe('places in the queue', () => {
  it('go to two jobs at a time, in order, however the one before ended', async () => {
    const [a, b] = [...'abcd'].map(job);
    await pass();
    expect(started).toEqual(['a', 'b']);

    a.finish('made');
    expect(await a.outcome).toBe('made');
    job('e');
    b.fail(new Error('broken'));
    expect(await b.outcome).toBe('broken');
    await pass();
    expect(started).toEqual(['a', 'b', 'c', 'd']);
  });

  it('are refused at once when the queue is full', async () => {
    expect(await [...'abcde'].map(job).at(-1).outcome).toMatch(/^Too many pictures/);
  });

  it('stay with a late job until it ends, though its caller is let go', async () => {
    const [a] = [...'abc'].map(job);
    await pass(30_000);
    expect(await a.outcome).toMatch(/limit of 30 s/);
    expect(started).toEqual(['a', 'b']);

    a.fail(new Error('too late'));
    await pass();
    expect(started).toEqual(['a', 'b', 'c']);
  });

  it('are not kept for a job that has waited too long', async () => {
    const [a, , c] = [...'abc'].map(job);
    await pass(60_000);
    expect(await c.outcome).toMatch(/^Too many pictures/);

    a.finish();
    await pass();
    job('d');
    expect(started).toEqual(['a', 'b', 'd']);
  });
});

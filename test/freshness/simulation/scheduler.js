// Simulated time. Events run one at a time, in an order that follows from the seed alone.
import { setImmediate as settle } from 'node:timers/promises';

/** Mulberry32. */
function randomFrom(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

export class Scheduler {
  /** The true time, which no machine knows. */
  now = 0;
  /** The next event is the last. */
  #events = [];

  constructor(seed) {
    this.random = randomFrom(seed);
  }

  between(least, most) {
    return least + this.random() * (most - least);
  }

  pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  sleep(milliseconds) {
    return new Promise((wake) => {
      const at = this.now + milliseconds;
      this.#events.splice(this.#events.findLastIndex((event) => event.at > at) + 1, 0, { at, wake });
    });
  }

  async run(until, isOver) {
    while (this.now < until && !isOver()) {
      const { at, wake } = this.#events.pop();
      this.now = at;
      wake();
      await settle();
    }
  }
}

/** A machine whose clock is up to 1% off, and which can stall, be suspended, or have its date set. It is a Clock. */
export class Machine {
  #scheduler;
  #rate;
  #wallOffset;
  #suspended = 0;
  #stalledUntil = 0;

  constructor(scheduler) {
    this.#scheduler = scheduler;
    this.#rate = scheduler.pick([0.99, 1, 1.01]);
    this.#wallOffset = scheduler.between(0, 1e9);
  }

  now() {
    return (this.#scheduler.now - this.#suspended) * this.#rate;
  }

  wall() {
    return Math.floor(this.#scheduler.now * this.#rate + this.#wallOffset);
  }

  /** Timers fire a little late, and now and then early. */
  async sleep(milliseconds) {
    await this.#scheduler.sleep(Math.max(milliseconds / this.#rate + this.#scheduler.between(-0.9, 2), 0.1));
    await this.running();
  }

  /** Everything that happens on the machine waits for this first. */
  async running() {
    while (this.#scheduler.now < this.#stalledUntil)
      await this.#scheduler.sleep(this.#stalledUntil - this.#scheduler.now + 1e-6);
  }

  /** A pause of the process or, if `isSuspend`, of the whole machine with its monotonic clock. */
  async stall(milliseconds, isSuspend) {
    await this.running();
    this.#stalledUntil = this.#scheduler.now + milliseconds;
    if (isSuspend) this.#suspended += milliseconds;
    await this.running();
  }

  setDateForward(milliseconds) {
    this.#wallOffset += milliseconds;
  }
}

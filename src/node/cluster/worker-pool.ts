import cluster, { type Worker as Child } from 'node:cluster';
import { BlobfarmError, messageOf } from '../../blob/errors.js';
import type { Log } from '../../blob/log.js';
import { SECOND } from '../../blob/quantities.js';
import type { Core } from '../build-core.js';
import type { Ports } from '../ports.js';
import { connect, type Identity, type PrimaryCalls, type WorkerCalls } from './channel.js';
import { Handoffs } from './handoff.js';

const RESTART_DELAY = SECOND;

/** Counted in ticks of our own timer, which a machine that was suspended does not skip. */
const HUNG_AFTER_SECONDS = 30;

/** The worker processes of a node, as its primary process sees them. One that dies or hangs is replaced. */
export class WorkerPool {
  /** Each worker, with the way to stop it. */
  private readonly children = new Map<Child, (delay: number) => void>();
  private readonly handoffs = new Handoffs();
  private ports: Ports | undefined;
  /** What the workers ask for. The cluster shares a port only among those that ask for the same number. */
  private asked: Ports = { port: 0, s3Port: undefined };
  private stopping = false;

  constructor(
    private readonly core: Core,
    private readonly identify: (port: number) => Identity,
    private readonly log: Log,
  ) {}

  /** Gives the ports that they all listen on. */
  async start(count: number, asked: Ports): Promise<Ports> {
    this.asked = asked;
    // The default would turn undefined into null.
    cluster.setupPrimary({ serialization: 'advanced' });
    await Promise.all(Array.from({ length: count }, () => this.fork()));
    return this.ports ?? asked;
  }

  async stop(delay: number): Promise<void> {
    this.stopping = true;
    const exits = [...this.children].map(([child, stop]) => {
      stop(delay);
      return new Promise((resolve) => child.once('exit', resolve));
    });
    await Promise.all(exits);
  }

  private fork(): Promise<void> {
    const { diskIndex, coordinator } = this.core;
    // The port closed with the last worker, and asking for any free one again would move the node.
    if (this.children.size === 0) this.asked = this.ports ?? this.asked;
    const child = cluster.fork({ BLOBFARM_IS_WORKER: '1' });
    this.children.set(child, () => child.process.kill('SIGKILL'));
    this.handoffs.track(child.process);
    const reserved = new Set<string>();
    let alive = true;

    return new Promise((resolve, reject) => {
      const local: PrimaryCalls = {
        report: () => coordinator.report(),
        clear: (filter) => coordinator.clear(filter),
        forget: (nodeName) => coordinator.forget(nodeName),
        metrics: () => coordinator.metrics(),
        discard: (name) => diskIndex.discard(name),
        remove: (removals) => diskIndex.remove(removals),
        touchAll: (names) => names.forEach((name) => diskIndex.touch(name)),
        async reserve(id, size, admission) {
          const reservation = await diskIndex.reserve(id, size, admission);
          if (reservation === 'reserved' && alive) reserved.add(id.name);
          else if (reservation === 'reserved') await diskIndex.settle(id.name, false);
          return reservation;
        },
        settle: (name, written) =>
          reserved.delete(name) ? diskIndex.settle(name, written) : Promise.resolve(),
        portsToAsk: () => this.asked,
        identify: (ports) => this.identify((this.ports ??= ports).port),
        ready: () => {
          if (!alive) return;
          coordinator.workers.add(remote);
          this.children.set(child, (delay) => void remote.stop.asEvent(delay));
          this.watch(child, () => remote.ping());
          resolve();
        },
        failed: (message) => reject(new BlobfarmError('invalid-setting', message)),
      };
      const remote = connect<WorkerCalls>(child, local);

      // A message to a worker that has just died; its exit follows.
      child.on('error', () => undefined);
      child.once('exit', (code, signal) => {
        alive = false;
        this.children.delete(child);
        coordinator.workers.delete(remote);
        remote.$close(new BlobfarmError('busy', 'A worker has just stopped; try again.'));
        for (const name of reserved) void diskIndex.settle(name, false);
        reject(new BlobfarmError('invalid-setting', 'A worker stopped while it was starting.'));
        if (this.stopping) return;
        this.replace({ worker: child.process.pid, code, signal });
      });
    });
  }

  /** A worker that hangs would keep its share of the connections, and hold up every clearing and the stop. */
  private watch(child: Child, ping: () => Promise<void>): void {
    let silence = 0;
    const timer = setInterval(() => {
      if (silence === 0)
        ping().then(
          () => (silence = 0),
          () => undefined,
        );
      if (++silence !== HUNG_AFTER_SECONDS) return;
      this.log.error({ worker: child.process.pid }, 'A worker has stopped answering; ending it.');
      child.process.kill('SIGKILL');
    }, SECOND);
    child.once('exit', () => clearInterval(timer));
  }

  private replace(exit: object): void {
    this.log.error(exit, 'A worker stopped; starting another.');
    setTimeout(() => {
      if (this.stopping) return;
      // If this one fails too, its exit brings us here again.
      this.fork().catch((error: unknown) =>
        this.log.error({ cause: messageOf(error) }, 'A worker could not start.'),
      );
    }, RESTART_DELAY);
  }
}

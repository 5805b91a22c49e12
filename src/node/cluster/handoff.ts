import type { ChildProcess } from 'node:child_process';

interface Handle {
  close?(): void;
}

/** What node:cluster's two sides tell each other about a port, which they call a key. */
interface ClusterMessage {
  readonly act?: string;
  readonly key?: string;
  readonly seq?: number;
  readonly ack?: number;
  readonly accepted?: boolean;
}

/**
 * node:cluster keeps a connection open until a worker says that it has it. If that worker dies first, or refuses it
 * after the last worker has closed the port, the descriptor stays for good and its client hangs. This closes those.
 */
export class Handoffs {
  /** The ports that each living worker has closed. */
  private readonly closedPorts = new Map<ChildProcess, Set<string | undefined>>();

  track(worker: ChildProcess): void {
    const closed = new Set<string | undefined>();
    const unanswered = new Map<number | undefined, { key: string | undefined; handle: Handle }>();
    this.closedPorts.set(worker, closed);

    const send = worker.send.bind(worker) as (...parameters: unknown[]) => boolean;
    worker.send = (...parameters: unknown[]) => {
      const [{ act, key, seq }, handle] = parameters as [ClusterMessage, Handle | undefined];
      if (act === 'newconn' && handle) unanswered.set(seq, { key, handle });
      return send(...parameters);
    };
    worker.on('internalMessage', ({ act, key, ack, accepted }: ClusterMessage) => {
      if (act === 'close') closed.add(key);
      const offered = unanswered.get(ack);
      unanswered.delete(ack);
      // While any worker still listens, the cluster offers it to that one.
      if (offered && !accepted && this.isClosedByAll(offered.key)) offered.handle.close?.();
    });
    worker.once('exit', () => {
      this.closedPorts.delete(worker);
      for (const { handle } of unanswered.values()) handle.close?.();
      unanswered.clear();
    });
  }

  private isClosedByAll(key: string | undefined): boolean {
    return [...this.closedPorts.values()].every((closed) => closed.has(key));
  }
}

import { createApplication } from '../../http/router.js';
import { logAccess } from '../../node/access-log.js';
import type { Listener } from '../../node/listener.js';
import { buildWorker, type BuiltWorker, type WorkerPlan } from '../../server.js';

export interface Answering {
  readonly forSteward: BuiltWorker['forSteward'];
  /** Resolves when the last transfer has ended. */
  stop(delay: number): Promise<void>;
}

/** Answers a port's requests. Downloads come first, ahead of Express. */
export function startAnswering(listener: Listener, plan: WorkerPlan): Answering {
  const { settings, log } = plan;
  const worker = buildWorker(plan);
  const application = createApplication(worker.router, worker.problems);
  // The access log is written from node:http's requests and responses, which the fast lane does without.
  const lane = settings.accessLog
    ? undefined
    : { deliver: worker.deliver, idleTimeout: settings.idleTimeout };
  listener.serve((request, response) => {
    if (settings.accessLog) logAccess(log, request, response);
    worker.handler(request, response, () => void application(request, response));
  }, lane);
  return {
    forSteward: worker.forSteward,
    async stop(delay) {
      worker.drain();
      await listener.drain(delay, settings.drainTimeout);
      await worker.close();
    },
  };
}

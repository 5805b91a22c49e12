import type { FarmReport } from '../metrics/report.js';
import type { Cleared, ClearFilter } from './clearing.js';

/** What a request handler can ask of its node's coordinator, which may be in another process. */
export interface Farm {
  report(): Promise<FarmReport>;
  clear(filter: ClearFilter): Promise<Cleared>;
  /** Takes a node that is down off the list. */
  forget(nodeName: string): Promise<void>;
  metrics(): Promise<string>;
}

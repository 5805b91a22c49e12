import { LRUCache } from 'lru-cache';
import type { ByteRange } from '../blob/model.js';
import type { Original } from './copy-id.js';
import type { Admission } from './disk/disk-index.js';

/**
 * Decides whether a fill may push other copies out of the folder. A request for a few bytes of a large file, such as
 * a video player's first, does not show that anyone wants the rest. Ranges that add up to half of the file do.
 */
export class RangeDemand {
  private readonly bytesAsked = new LRUCache<string, number>({ max: 5000 });

  /** Counts a request that memory could not answer. */
  admissionFor({ name, size }: Original, { start, end }: ByteRange): Admission {
    if (end - start === size) return 'evict';
    const asked = (this.bytesAsked.get(name) ?? 0) + end - start;
    this.bytesAsked.set(name, asked);
    return asked >= size / 2 ? 'evict' : 'free-room';
  }
}

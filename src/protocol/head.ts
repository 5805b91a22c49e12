import { STATUS_CODES } from 'node:http';
import type { Decision } from './decision.js';
import { formatHttpDate } from './http-date.js';
import type { Representation } from './representation.js';
import { lastModifiedAt } from './validators.js';

const SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; font-src data:";

/** An answer's status and headers. */
export class Head {
  private written: string | undefined;

  /** `headers` holds names and values in turn. They are taken on trust. */
  constructor(
    readonly status: number,
    readonly headers: readonly string[],
  ) {}

  /** As HTTP/1.1 sends it, with its blank line. */
  get text(): string {
    return (this.written ??=
      this.headers.reduce(
        (text, item, index) => text + item + (index % 2 === 0 ? ': ' : '\r\n'),
        `HTTP/1.1 ${this.status} ${STATUS_CODES[this.status] ?? ''}\r\n`,
      ) + '\r\n');
  }
}

/** What, beside the representation, goes into the head of a 200, 206 or 304. */
export interface Circumstances {
  readonly decision: Decision;
  readonly size: number;
  readonly cacheControl: string;
  readonly cacheStatus: string;
}

/** Makes the heads of downloads. Within one second the same answer has the same head, so each is made once. */
export class Heads {
  private second = 0;
  private date = '';
  private readonly whole = new Map<Representation, Circumstances & { readonly head: Head }>();
  private readonly notModified: typeof this.whole = new Map();

  of(selected: Representation, circumstances: Circumstances): Head {
    this.keepTime();
    const { decision, size, cacheControl, cacheStatus } = circumstances;
    if (decision.status === 206) return this.make(selected, circumstances);
    const made = decision.status === 200 ? this.whole : this.notModified;
    const last = made.get(selected);
    if (last?.cacheStatus === cacheStatus && last.cacheControl === cacheControl && last.size === size)
      return last.head;
    const head = this.make(selected, circumstances);
    made.set(selected, { decision, size, cacheControl, cacheStatus, head });
    return head;
  }

  /** Not Node's own Date header, which can lag behind the clock and so behind a Last-Modified. */
  private keepTime(): void {
    const second = Math.floor(Date.now() / 1000);
    if (second === this.second) return;
    this.second = second;
    this.date = formatHttpDate(second);
    this.whole.clear();
    this.notModified.clear();
  }

  private make(selected: Representation, { decision, size, cacheControl, cacheStatus }: Circumstances): Head {
    const headers = ['Date', this.date, 'Cache-Control', cacheControl, 'Cache-Status', cacheStatus];
    headers.push('X-Content-Type-Options', 'nosniff');
    if (selected.etag) headers.push('ETag', selected.etag);
    const date = lastModifiedAt(selected, this.second);
    if (date !== undefined) {
      headers.push(
        'Last-Modified',
        date === selected.lastModified ? selected.lastModifiedText : formatHttpDate(date),
      );
    }
    if ('range' in decision) {
      const { start, end } = decision.range;
      headers.push('Content-Type', selected.contentType, 'Content-Disposition', selected.disposition);
      headers.push('Content-Length', String(end - start), 'Accept-Ranges', 'bytes');
      if (decision.status === 206) headers.push('Content-Range', `bytes ${start}-${end - 1}/${size}`);
      if (selected.isActive) headers.push('Content-Security-Policy', SANDBOX);
    }
    return new Head(decision.status, headers);
  }
}

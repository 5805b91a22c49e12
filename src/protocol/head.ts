import { STATUS_CODES } from 'node:http';
import type { Byteranges } from './byteranges.js';
import type { Decision } from './decision.js';
import { formatHttpDate } from './http-date.js';
import { formatRange } from './ranges.js';
import type { Representation } from './representation.js';
import { lastModifiedAt } from './validators.js';

export const SANDBOX =
  "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; font-src data:";

/** An answer's status and headers. */
export class Head {
  private written: string | undefined;
  /** The text of all but the date, which is the same from second to second. */
  private lines: string | undefined;

  /** `others` holds names and values in turn. They are taken on trust. */
  constructor(
    readonly status: number,
    private readonly others: readonly string[],
    private readonly date?: string,
  ) {}

  /** Names and values in turn. */
  get headers(): readonly string[] {
    return this.date ? ['Date', this.date, ...this.others] : this.others;
  }

  header(name: string): string | undefined {
    const at = this.others.findIndex((item, index) => item === name && index % 2 === 0);
    return at < 0 ? undefined : this.others[at + 1];
  }

  /** As HTTP/1.1 sends it, with its blank line. */
  get text(): string {
    if (this.written) return this.written;
    this.lines ??= this.others.map((item, index) => item + (index % 2 === 0 ? ': ' : '\r\n')).join('');
    const start = `HTTP/1.1 ${this.status} ${STATUS_CODES[this.status] ?? ''}\r\n`;
    // Joined and not added up, so that it is one flat string for every write that follows.
    return (this.written = [start, this.date ? `Date: ${this.date}\r\n` : '', this.lines, '\r\n'].join(''));
  }

  dated(date: string): Head {
    const head = new Head(this.status, this.others, date);
    head.lines = this.lines;
    return head;
  }
}

/** What, beside the representation, goes into the head of a 200, 206 or 304. */
export interface Circumstances {
  readonly decision: Decision;
  readonly size: number;
  /** The representation's own, perhaps with a charset. */
  readonly contentType: string;
  /** Present if the decision is for several ranges. */
  readonly byteranges?: Byteranges | undefined;
  readonly cacheControl: string;
  readonly cacheStatus: string;
  /** Vary and CORS, as names and values in turn. The same headers must be the same list. */
  readonly shared: readonly string[];
}

/** The last head of each kind that a representation was sent with. */
export interface LastHeads {
  whole?: Made;
  notModified?: Made;
}

interface Made extends Circumstances {
  readonly lastModified: number | undefined;
  date: string;
  head: Head;
}

/** Makes the heads of downloads. The same answer has the same head but for its date, so each is made once. */
export class Heads {
  private second = 0;
  private date = '';

  of(selected: Representation & { readonly lastHeads: LastHeads }, circumstances: Circumstances): Head {
    this.keepTime();
    const { decision, size, contentType, cacheControl, cacheStatus, shared } = circumstances;
    if (decision.status === 206) return this.make(selected, circumstances);
    const { lastHeads } = selected;
    const lastModified = lastModifiedAt(selected, this.second);
    const last = decision.status === 200 ? lastHeads.whole : lastHeads.notModified;
    const isSame =
      last?.cacheStatus === cacheStatus &&
      last.cacheControl === cacheControl &&
      last.size === size &&
      last.contentType === contentType &&
      last.shared === shared &&
      last.lastModified === lastModified;
    if (isSame) {
      if (last.date !== this.date) last.head = last.head.dated((last.date = this.date));
      return last.head;
    }
    const head = this.make(selected, circumstances);
    const made = { ...circumstances, lastModified, date: this.date, head };
    if (decision.status === 200) lastHeads.whole = made;
    else lastHeads.notModified = made;
    return head;
  }

  /** Not Node's own Date header, which can lag behind the clock and so behind a Last-Modified. */
  private keepTime(): void {
    const second = Math.floor(Date.now() / 1000);
    if (second === this.second) return;
    this.second = second;
    this.date = formatHttpDate(second);
  }

  private make(
    selected: Representation,
    { decision, size, contentType, byteranges, cacheControl, cacheStatus, shared }: Circumstances,
  ): Head {
    const headers = ['Cache-Control', cacheControl, 'Cache-Status', cacheStatus];
    headers.push('X-Content-Type-Options', 'nosniff', ...shared);
    if (selected.etag) headers.push('ETag', selected.etag);
    const date = lastModifiedAt(selected, this.second);
    if (date !== undefined) {
      headers.push(
        'Last-Modified',
        date === selected.lastModified ? selected.lastModifiedText : formatHttpDate(date),
      );
    }
    if (decision.status !== 304) {
      const range = 'range' in decision ? decision.range : undefined;
      const length = range ? range.end - range.start : byteranges?.length;
      headers.push('Content-Type', byteranges?.contentType ?? contentType);
      headers.push('Content-Disposition', selected.disposition);
      headers.push('Content-Length', String(length), 'Accept-Ranges', 'bytes');
      if (range && decision.status === 206) headers.push('Content-Range', formatRange(range, size));
      headers.push(...selected.storedHeaders);
      if (selected.isActive) headers.push('Content-Security-Policy', SANDBOX);
    }
    return new Head(decision.status, headers, this.date);
  }
}

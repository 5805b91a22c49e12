import { performance } from 'node:perf_hooks';
import { andThen, type Eventual } from '../../blob/eventual.js';
import { wholeOf, type ByteRange } from '../../blob/model.js';
import type { Body } from '../../cache/body.js';
import type { Derived } from '../../cache/derived-cache.js';
import type { Tier } from '../../metrics/tiers.js';
import { Byteranges } from '../../protocol/byteranges.js';
import type { Decision } from '../../protocol/decision.js';
import type { Asked, DownloadParts, Found } from './download.js';
import { sendBody } from './send-body.js';
import { bodyOfStretches, type Read } from './several-ranges.js';

/** A download's 200, 206 or 304, from its head to its last byte. */
export class DownloadResponse {
  private contentType: string;
  private byteranges: Byteranges | undefined;

  constructor(
    private readonly parts: DownloadParts,
    private readonly asked: Asked,
    private readonly found: Found,
    private readonly decision: Decision,
    private readonly size: number,
  ) {
    this.contentType = found.selected.contentType;
  }

  endWithoutBody(tier: Tier): Eventual<undefined> {
    return andThen(tier === 'client' ? undefined : this.findCharset(), () => {
      this.writeHead(tier);
      this.asked.reply.end();
      return undefined;
    });
  }

  /** Without a variant, it sends the file itself. */
  sendFrom(variant: Derived | undefined): Eventual<undefined> {
    const { decision } = this;
    if ('ranges' in decision) return this.sendSeveral(decision.ranges, variant);
    const range = 'range' in decision ? decision.range : wholeOf({ size: this.size });
    return andThen(this.read(variant, range), (body) => {
      // Only now, so that a text that is not cached is examined in the fill that the read has started.
      const finding = this.findCharset();
      // A snapshot may be gone after a wait.
      return finding
        ? finding.then(() => this.send({ ...body, snapshot: undefined }, range))
        : this.send(body, range);
    });
  }

  private async sendSeveral(ranges: readonly ByteRange[], variant: Derived | undefined): Promise<undefined> {
    await this.findCharset();
    const byteranges = (this.byteranges = new Byteranges(ranges, this.contentType, this.size));
    const body = await this.stretchesAfter(byteranges, 0, (range) => this.read(variant, range));
    return this.send(body, wholeOf({ size: byteranges.length }));
  }

  private stretchesAfter(byteranges: Byteranges, sent: number, read: Read): Promise<Body> {
    return bodyOfStretches(byteranges.after(sent), read, this.parts.responses, this.asked.reply);
  }

  private read(variant: Derived | undefined, range: ByteRange): Eventual<Body> {
    return variant ? variant.open(range) : this.parts.files.read(this.found.opened, range, this.asked.reply);
  }

  /** No promise once it is known, nor for anything but text. */
  private findCharset(): Eventual<undefined> {
    const { opened, selected } = this.found;
    const { typeIfUtf8 } = selected;
    if (!typeIfUtf8) return undefined;
    return andThen(this.parts.files.charsets.isUtf8(opened.file, this.asked.reply), (isUtf8) => {
      if (isUtf8) this.contentType = typeIfUtf8;
      return undefined;
    });
  }

  private send(body: Body, range: ByteRange): Eventual<undefined> {
    const { parts, byteranges } = this;
    return sendBody(body, {
      reply: this.asked.reply,
      range,
      memory: parts.responses,
      bytesSent: parts.meters.bytesSent,
      writeHead: (tier) => this.writeHead(tier),
      resume: (rest) =>
        byteranges
          ? this.stretchesAfter(byteranges, rest.start, (part) => this.resume(part))
          : this.resume(rest),
    });
  }

  private async resume(rest: ByteRange): Promise<Body> {
    const { files, variants, responses } = this.parts;
    const { opened, selected } = this.found;
    if (!selected.variant) return files.resume(opened, rest, this.asked.reply);
    if (!opened.file.content.checkable) throw responses.refuse();
    const again = await variants.get(opened.file, selected.variant, this.asked.reply);
    if (again.size !== this.size) throw responses.refuse();
    return again.open(rest);
  }

  private writeHead(tier: Tier): void {
    const { parts, decision, size, contentType, byteranges } = this;
    const { opened, selected, cacheControl, startedAt } = this.found;
    const { reply, shared } = this.asked;
    const cacheStatus = parts.cacheStatus(tier, opened.relaxedBy);
    reply.writeHead(
      parts.heads.of(selected, {
        decision,
        size,
        contentType,
        byteranges,
        cacheControl,
        cacheStatus,
        shared,
      }),
    );
    parts.meters.hits[tier]++;
    parts.meters.latency.observe((performance.now() - startedAt) / 1000);
  }
}

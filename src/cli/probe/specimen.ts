import { randomBytes } from 'node:crypto';
import { newFileGuid } from '../../blob/file-guid.js';
import type { Client } from '../client/client.js';
import { Failure, Refusal } from '../client/failure.js';

/** So many generations pass before a file's bytes repeat. */
const DISTINCT_GENERATIONS = 65_536;

const NAME = /blobfarm-probe-(\d+)\.bin/;

/** One state of a specimen, as an answer described it. */
export interface Sighting {
  readonly generation: number;
  readonly etag: string;
}

/**
 * One of the probe's own files. Each replace gives it the next generation, which is in its name. A generation's
 * bytes are a window on the same random noise, so checking an answer takes one comparison and no hash.
 */
export class Specimen {
  readonly fileGuid = newFileGuid();
  /** The generation of the last replace that was acknowledged. */
  acknowledged = 0;
  /** What a browser would hold. */
  lastSeen: Sighting | undefined;
  private readonly noise: Buffer;
  private sent = 0;
  /** Unknown after a replace that failed, since it may have been stored all the same. */
  private etag: string | undefined;

  constructor(readonly size: number) {
    this.noise = randomBytes(size + DISTINCT_GENERATIONS);
  }

  bytesOf(generation: number): Buffer {
    const start = generation % DISTINCT_GENERATIONS;
    return this.noise.subarray(start, start + this.size);
  }

  /**
   * Conditional, so that a replace that was given up cannot land after a later one and pass for staleness.
   * Calls `lost` when the database has gone back to before a replace that it acknowledged.
   */
  async replace(client: Client, lost?: () => void): Promise<void> {
    if (this.etag === undefined && this.sent > 0) {
      const stored = await this.lookUp(client);
      if (stored < this.acknowledged) lost?.();
      this.acknowledged = Math.min(this.acknowledged, stored);
    }
    const { etag } = this;
    const generation = ++this.sent;
    this.etag = undefined;
    const response = await client.request('PUT', this.path, {
      query: { name: `blobfarm-probe-${generation}.bin` },
      headers: etag === undefined ? { 'if-none-match': '*' } : { 'if-match': etag },
      body: this.bytesOf(generation),
    });
    this.etag = response.resume().headers.etag;
    if (this.etag === undefined)
      throw new Failure(`${client.url} took an upload but gave no ETag. Check the URL.`);
    this.acknowledged = generation;
  }

  /** Fails unless this client's farm has the file. */
  async confirm(client: Client): Promise<void> {
    const response = await client.request('GET', this.path).catch(unlessNotFound);
    if (!response?.resume()) throw new Failure(`${client.url} does not share a database with the first URL.`);
  }

  async remove(client: Client): Promise<void> {
    if (this.acknowledged > 0) (await client.request('DELETE', this.path).catch(unlessNotFound))?.resume();
  }

  private get path(): string {
    return `/api/files/${this.fileGuid}`;
  }

  /** Learns the ETag from the record, which no cache holds, and gives the stored generation. */
  private async lookUp(client: Client): Promise<number> {
    const response = await client.request('GET', this.path).catch(unlessNotFound);
    const record = Buffer.concat(((await response?.toArray()) ?? []) as Buffer[]).toString();
    this.etag = response?.headers.etag;
    return generationIn(record) ?? 0;
  }
}

/** From any text that holds the file's name. */
export function generationIn(text: string | undefined): number | undefined {
  const digits = NAME.exec(text ?? '')?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function unlessNotFound(error: unknown): undefined {
  if (error instanceof Refusal && error.code === 'not-found') return undefined;
  throw error;
}

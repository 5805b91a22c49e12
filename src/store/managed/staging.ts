import type { FileGuid } from '../../blob/file-guid.js';
import { newId } from '../../blob/id.js';
import type { Database } from '../../database/database.js';
import { sql } from '../../database/sql.js';
import type { Staged } from '../store.js';
import { doomUpload, eraseContent } from './contents.js';
import { ABANDONED_AFTER } from './sweep.js';
import { writeChunks } from './write-chunks.js';

const HEARTBEAT_INTERVAL = ABANDONED_AFTER / 8;

/** The contents that this process is uploading. A heartbeat keeps each from the sweep until it is claimed or released. */
export class Staging {
  private readonly heartbeats = new Map<string, NodeJS.Timeout>();

  constructor(
    private readonly database: Database,
    private readonly chunkSize: number,
  ) {}

  async stage(fileGuid: FileGuid, bytes: AsyncIterable<Buffer>): Promise<Staged> {
    const { database } = this;
    const { now } = database.dialect;
    const id = newId();
    await database.execute(sql`
      INSERT INTO BlobfarmContents (ContentId, FileGuid, State, TouchedDate)
      VALUES (${id}, ${fileGuid}, 'uploading', ${now})`);

    // By the clock, not by the chunk: a slow upload can take longer over one chunk than a sweep would wait.
    const touch = sql`UPDATE BlobfarmContents SET TouchedDate = ${now} WHERE ContentId = ${id} AND State = 'uploading'`;
    const beat = (): void => void database.execute(touch).catch(() => undefined);
    this.heartbeats.set(id, setInterval(beat, HEARTBEAT_INTERVAL).unref());

    const release = (): Promise<void> => this.discard(id).catch(() => undefined);
    try {
      return { fileGuid, content: await writeChunks(database, id, bytes, this.chunkSize), release };
    } catch (error) {
      await release();
      throw error;
    }
  }

  /** After a transaction has claimed the content, which leaves `release` nothing to do. True if it was staged here. */
  forget(id: string): boolean {
    clearInterval(this.heartbeats.get(id));
    return this.heartbeats.delete(id);
  }

  private async discard(id: string): Promise<void> {
    if (this.forget(id) && (await doomUpload(this.database, id))) {
      await eraseContent(this.database, id, { mayHaveParts: false });
    }
  }
}

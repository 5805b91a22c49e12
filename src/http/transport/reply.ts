import type { Snapshot } from '../../cache/disk/snapshot.js';
import type { Head } from '../../protocol/head.js';

/** Where a download's answer goes: a ServerResponse, or straight to a socket. */
export interface Reply {
  /** Adds to whichever answer is given in the end. */
  setHeader(name: string, value: string): void;
  readonly headersSent: boolean;
  /** The head goes out with the first bytes of the body. */
  writeHead(head: Head): void;
  /** Resolves when the piece's memory may be used again: to false if the client has gone. */
  write(piece: Buffer, isLast: boolean): Promise<boolean>;
  readonly canSendFile: boolean;
  /** Has the kernel send what it can take now, and gives how much that was. After less, a `write` waits for room. */
  sendFile(snapshot: Snapshot, position: number, length: number): number;
  /** Sends all of the body, if there is one, in place of any `write`. Also ends an answer that `sendFile` completed. */
  end(body?: Buffer): void;
  /** Cuts the connection. */
  destroy(): void;
}

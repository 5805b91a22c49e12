import { MessageChannel, type MessagePort } from 'node:worker_threads';

let nowhere: MessagePort | undefined;

/** The memory of those values that can move to another thread without a copy. */
export function transferable(values: readonly unknown[]): ArrayBuffer[] {
  return values.flatMap((value) =>
    value instanceof Uint8Array && value.length > 0 && value.length === value.buffer.byteLength
      ? [value.buffer as ArrayBuffer]
      : [],
  );
}

/** Memory that is sent to a closed port is freed at once. A thread's collector would let 60 MB of chunks pile up. */
export function free(values: readonly unknown[]): void {
  const memory = transferable(values);
  if (memory.length === 0) return;
  if (!nowhere) {
    nowhere = new MessageChannel().port1;
    nowhere.close();
  }
  nowhere.postMessage(undefined, memory);
}

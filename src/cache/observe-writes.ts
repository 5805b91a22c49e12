import type { FileGuid } from '../blob/file-guid.js';
import type { FileWriter } from '../store/store.js';

/** Calls `changed` before a write is acknowledged, with the new version unless the file was deleted. */
export function observeWrites(
  writer: FileWriter,
  changed: (fileGuid: FileGuid, version?: string) => Promise<void>,
): FileWriter {
  return {
    stage: (fileGuid, bytes) => writer.stage(fileGuid, bytes),
    sweep: (grace, signal) => writer.sweep(grace, signal),
    async publish(publications) {
      const published = await writer.publish(publications);
      for (const { file } of published) await changed(file.fileGuid, file.version);
      return published;
    },
    async change(fileGuid, describe) {
      const file = await writer.change(fileGuid, describe);
      await changed(fileGuid, file.version);
      return file;
    },
    async delete(fileGuid, approve) {
      await writer.delete(fileGuid, approve);
      await changed(fileGuid);
    },
  };
}

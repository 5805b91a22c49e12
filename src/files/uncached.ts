import { findFile, type Store } from '../store/store.js';
import { FileService } from './file-service.js';

/** The file service for a command that opens a database itself. It has no cache and no limit on size. */
export function uncachedFiles(store: Store): FileService {
  return new FileService({
    store,
    check: {
      current: async (fileGuid) => ({ file: await findFile(store, fileGuid) }),
      forget: () => undefined,
    },
    cache: {
      open: (file, range) => ({ tier: 'database', bytes: store.read(file, range) }),
      tierOf: () => 'database',
      drop: () => Promise.resolve(),
    },
    maxUploadSize: Infinity,
  });
}

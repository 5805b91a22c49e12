export { BlobfarmError } from './blob/errors.js';
export type { FileRecord } from './blob/record.js';
export { createBlobfarm } from './library/create.js';
export type { Blobfarm, BlobfarmOptions } from './library/types.js';

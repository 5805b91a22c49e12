import { Readable } from 'node:stream';
import { hasCode } from '../blob/errors.js';
import { newFileGuid } from '../blob/file-guid.js';
import { wholeOf, type FileRow } from '../blob/file-row.js';
import { recordOf } from '../blob/record.js';
import { owned } from '../cache/body.js';
import type { Services } from '../http/services.js';
import { downloadLink, parseUploadTerms, uploadLink } from '../protocol/links.js';
import { parseListQuery } from '../store/list-query.js';
import { storeUploads, writerOf } from '../store/upload.js';
import { checkOptions, fileGuidOf } from './arguments.js';
import { withBytes } from './content.js';
import type { Blobfarm } from './types.js';

/** Runs a call that needs the database, unless the node is closed. */
export type WhileOpen = <Result>(call: () => Promise<Result>) => Promise<Result>;

export function writing(
  services: Services,
  basePath: string,
  whileOpen: WhileOpen,
): Pick<Blobfarm, 'put' | 'delete'> {
  return {
    put: (content, options = {}) =>
      withBytes(content, (bytes) =>
        whileOpen(async () => {
          checkOptions(options, {
            fileGuid: 'string',
            name: 'string',
            contentType: 'string',
            private: 'boolean',
          });
          const upload = { ...options, bytes, fileGuid: fileGuidOf(options.fileGuid ?? newFileGuid()) };
          const [published] = await storeUploads(
            writerOf(services),
            [upload],
            services.settings.maxUploadSize,
          );
          if (!published) throw new Error('An upload gave no file.');
          return recordOf(published.file, basePath);
        }),
      ),

    delete: (fileGuid) =>
      whileOpen(async () => {
        try {
          await writerOf(services).delete(fileGuidOf(fileGuid), () => undefined);
          return true;
        } catch (error) {
          if (hasCode(error, 'not-found')) return false;
          throw error;
        }
      }),
  };
}

export function reading(
  { check, files, store }: Services,
  basePath: string,
  whileOpen: WhileOpen,
): Pick<Blobfarm, 'get' | 'info' | 'list'> {
  const current = (fileGuid: string): Promise<FileRow | undefined> =>
    whileOpen(async () => (await check.current(fileGuidOf(fileGuid))).file);

  /** Opened at the first read, so that a body nobody reads holds nothing. */
  async function* bytesOf(file: FileRow): AsyncGenerator<Buffer> {
    yield* owned((await whileOpen(async () => files.open(file, wholeOf(file)))).bytes);
  }

  return {
    async get(fileGuid) {
      const file = await current(fileGuid);
      return (
        file && { file: recordOf(file, basePath), body: Readable.from(bytesOf(file), { objectMode: false }) }
      );
    },

    async info(fileGuid) {
      const file = await current(fileGuid);
      return file && recordOf(file, basePath);
    },

    list: (options = {}) =>
      whileOpen(async () => {
        const texts = { cursor: 'string or null', sort: 'string', q: 'string', type: 'string' };
        checkOptions(options, { pageSize: 'number', page: 'number', ...texts });
        const numbers = { pageSize: options.pageSize?.toString(), page: options.page?.toString() };
        const page = await store.list(
          parseListQuery({ ...options, ...numbers, cursor: options.cursor ?? undefined }),
        );
        return {
          files: page.files.map((file) => recordOf(file, basePath)),
          total: page.total,
          next: page.next,
        };
      }),
  };
}

export function signing(
  services: Services,
  basePath: string,
): Pick<Blobfarm, 'signedUrl' | 'signedUploadUrl'> {
  const { keyring } = services;
  const expiresIn = 'number or string';
  return {
    signedUrl(fileGuid, options = {}) {
      checkOptions(options, { expiresIn });
      return downloadLink(keyring, basePath, fileGuidOf(fileGuid), options.expiresIn);
    },

    signedUploadUrl(fileGuid, options) {
      writerOf(services);
      checkOptions(options, {
        maxSize: 'number or string',
        contentTypes: 'list of strings',
        private: 'boolean',
        expiresIn,
      });
      const terms = parseUploadTerms(options);
      return uploadLink(keyring, basePath, fileGuidOf(fileGuid), terms, options.expiresIn);
    },
  };
}

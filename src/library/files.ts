import { OPERATOR } from '../auth/access.js';
import type { Keyring } from '../auth/keyring.js';
import { downloadLink, parseUploadTerms, uploadLink } from '../auth/links.js';
import { hasCode } from '../blob/errors.js';
import { newFileGuid } from '../blob/file-guid.js';
import { wholeOf } from '../blob/model.js';
import { recordOf } from '../blob/record.js';
import type { Body } from '../cache/body.js';
import { versionMadeBy, type FileService, type Opened } from '../files/file-service.js';
import { putFiles } from '../files/put-files.js';
import { parseListQuery } from '../store/list-query.js';
import { checkOptions, fileGuidOf } from './arguments.js';
import { streamOf } from './body-stream.js';
import { withBytes } from './content.js';
import type { Blobfarm } from './types.js';

/** Runs a call that needs the database, unless the node is closed. */
export type WhileOpen = <Result>(call: () => Promise<Result>) => Promise<Result>;

export function writing(
  files: FileService,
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
          const { fileGuid, ...details } = options;
          const subject =
            fileGuid === undefined
              ? { fileGuid: newFileGuid(), isNew: true }
              : { fileGuid: fileGuidOf(fileGuid) };
          return recordOf(
            versionMadeBy(await putFiles(files, OPERATOR, [{ ...subject, bytes, details }])),
            basePath,
          );
        }),
      ),

    delete: (fileGuid) =>
      whileOpen(async () => {
        const deleting = (): Promise<unknown> =>
          files.commit(OPERATOR, [{ verb: 'delete', fileGuid: fileGuidOf(fileGuid) }]);
        return (await unlessMissing(deleting)) !== undefined;
      }),
  };
}

export function reading(
  files: FileService,
  basePath: string,
  whileOpen: WhileOpen,
): Pick<Blobfarm, 'get' | 'info' | 'list'> {
  const open = <Result>(
    fileGuid: string,
    use: (opened: Opened) => Result | Promise<Result>,
  ): Promise<Result | undefined> =>
    whileOpen(() => unlessMissing(async () => files.open(OPERATOR, fileGuidOf(fileGuid), use)));

  return {
    get: (fileGuid) =>
      open(fileGuid, async (opened) => {
        const read = async (): Promise<Body> => files.read(opened, wholeOf(opened.file.content));
        const body = await streamOf(opened.file.content.size, await read(), () => whileOpen(read));
        return { file: recordOf(opened.file, basePath), body };
      }),

    info: (fileGuid) => open(fileGuid, ({ file }) => recordOf(file, basePath)),

    list: (options = {}) =>
      whileOpen(async () => {
        const texts = { cursor: 'string or null', sort: 'string', q: 'string', type: 'string' } as const;
        checkOptions(options, { pageSize: 'number', page: 'number', ...texts });
        const numbers = { pageSize: options.pageSize?.toString(), page: options.page?.toString() };
        const page = await files.list(
          OPERATOR,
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
  files: FileService,
  keyring: Keyring,
  basePath: string,
): Pick<Blobfarm, 'signedUrl' | 'signedUploadUrl'> {
  const expiresIn = 'string or number';
  return {
    signedUrl(fileGuid, options = {}) {
      checkOptions(options, { expiresIn });
      return downloadLink(keyring, basePath, fileGuidOf(fileGuid), options.expiresIn);
    },

    signedUploadUrl(fileGuid, options) {
      files.requireWritable();
      checkOptions(options, {
        maxSize: 'string or number',
        contentTypes: 'list of strings',
        private: 'boolean',
        expiresIn,
      });
      const terms = parseUploadTerms(options);
      return uploadLink(keyring, basePath, fileGuidOf(fileGuid), terms, options.expiresIn);
    },
  };
}

function unlessMissing<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
  return work().catch((error: unknown) => {
    if (hasCode(error, 'not-found')) return undefined;
    throw error;
  });
}

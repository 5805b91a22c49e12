import { OPERATOR } from '../auth/access.js';
import { BlobfarmError } from '../blob/errors.js';
import { newFileGuid } from '../blob/file-guid.js';
import { DEFAULT_BUCKET, parseLocation } from '../blob/location.js';
import { HOUR } from '../blob/quantities.js';
import { recordOf } from '../blob/record.js';
import type { Committer } from '../database/database.js';
import { DETAIL_FIELDS, versionMadeBy, type Subject } from '../files/changes.js';
import type { FileService } from '../files/file-service.js';
import type { StagedBytes } from '../files/staged-bytes.js';
import { checkOptions, fileGuidOf, fileRefOf, textOf, unlessMissing, type WhileOpen } from './arguments.js';
import { withBytes } from './content.js';
import type { Described } from './described.js';
import type { Blobfarm, Conditions, DeleteOptions, PutOptions, StagedFile } from './types.js';

/** Bytes that were staged and never committed are given up after this. */
const STAGED_FOR = HOUR;

const CONDITIONS = { ifVersion: 'string or null' } as const;
const PUT_FIELDS = { ...DETAIL_FIELDS, ...CONDITIONS, fileGuid: 'string' } as const;
const IN_TRANSACTION = { transaction: 'object' } as const;

type Said = Omit<Described, 'bytes'>;

type Writing = Pick<
  Blobfarm,
  'put' | 'stage' | 'commit' | 'update' | 'copy' | 'restore' | 'delete' | 'deleteFolder'
>;

export function writing(files: FileService, basePath: string, whileOpen: WhileOpen): Writing {
  const stagedBytes = new WeakMap<StagedFile, { staged: StagedBytes; said: Said }>();

  const adopt = async (transaction: object | undefined): Promise<Committer | undefined> =>
    transaction && files.requireWriter().adopt(transaction);

  /** With a FileGuid, that file; else with a path, the file there; else a new one. */
  async function subjectOfPut(options: PutOptions, within?: Committer): Promise<Subject> {
    const { fileGuid, bucket = DEFAULT_BUCKET, path } = options;
    const ref =
      fileGuid !== undefined
        ? fileGuidOf(fileGuid)
        : path !== undefined
          ? parseLocation(bucket, path)
          : undefined;
    const subject = ref
      ? await files.subjectOf(OPERATOR, ref, within)
      : { fileGuid: newFileGuid(), isNew: true };
    return { ...subject, precondition: preconditionOf(options) };
  }

  async function subjectOf(file: unknown, conditions: Conditions, within?: Committer): Promise<Subject> {
    files.requireWriter();
    return {
      ...(await files.subjectOf(OPERATOR, fileRefOf(file), within)),
      precondition: preconditionOf(conditions),
    };
  }

  return {
    put: (content, options = {}) =>
      withBytes(content, (open) =>
        whileOpen(async () => {
          checkOptions(options, PUT_FIELDS);
          const { bytes, ...said } = await open(/^multipart\//i.test(options.contentType ?? ''));
          const upload = { ...(await subjectOfPut(options)), bytes, details: detailsOf(options, said) };
          return recordOf(versionMadeBy(await files.uploads.put(OPERATOR, [upload])), basePath);
        }),
      ),

    stage: (content) =>
      withBytes(content, (open) =>
        whileOpen(async () => {
          const { bytes, ...said } = await open();
          // Into rows however small they are, so that they can be committed again after a rollback.
          const staged = await files.uploads.admit({}, (memory) =>
            files.uploads.stage(OPERATOR, newFileGuid(), bytes, { memory, isNew: true, readBack: true }),
          );
          const timer = setTimeout(() => void staged.release(), STAGED_FOR).unref();
          const discard = (): Promise<void> => (clearTimeout(timer), whileOpen(() => staged.release()));
          const handle = { size: staged.content.size, sha256: staged.content.sha256 ?? '', discard };
          stagedBytes.set(handle, { staged, said });
          return handle;
        }),
      ),

    commit: (handle, options = {}) =>
      whileOpen(async () => {
        checkOptions(options, { ...PUT_FIELDS, ...IN_TRANSACTION });
        const kept = stagedBytes.get(handle);
        if (!kept)
          throw new BlobfarmError('invalid-parameter', "commit takes what this blobfarm's stage gave.");
        const within = await adopt(options.transaction);
        const change = {
          ...(await subjectOfPut(options, within)),
          verb: 'put',
          staged: kept.staged,
          details: detailsOf(options, kept.said),
        } as const;
        return recordOf(versionMadeBy(await files.commit(OPERATOR, [change], within)), basePath);
      }),

    update: (file, options) =>
      whileOpen(async () => {
        checkOptions(options, { ...DETAIL_FIELDS, ...CONDITIONS, ...IN_TRANSACTION });
        const within = await adopt(options.transaction);
        const change = {
          ...(await subjectOf(file, options, within)),
          verb: 'update',
          details: options,
        } as const;
        return recordOf(versionMadeBy(await files.commit(OPERATOR, [change], within)), basePath);
      }),

    copy: (file, options = {}) =>
      whileOpen(async () => {
        checkOptions(options, DETAIL_FIELDS);
        return recordOf(await files.history.copy(OPERATOR, fileRefOf(file), options), basePath);
      }),

    restore: (fileGuid, options = {}) =>
      whileOpen(async () => {
        checkOptions(options, { ...CONDITIONS, version: 'string' });
        const subject = { fileGuid: fileGuidOf(fileGuid), precondition: preconditionOf(options) };
        return recordOf(await files.history.restore(OPERATOR, subject, options.version), basePath);
      }),

    // As in `fileGuids.map(files.delete)`, the second argument may be an index.
    delete: (file: unknown, given?: DeleteOptions | number) =>
      whileOpen(async () => {
        const options = typeof given === 'number' || given === undefined ? {} : given;
        checkOptions(options, { ...CONDITIONS, ...IN_TRANSACTION, purge: 'boolean' });
        if (options.purge && options.transaction)
          throw new BlobfarmError(
            'invalid-parameter',
            'A purge cannot be rolled back, so it takes no transaction.',
          );
        const within = await adopt(options.transaction);
        const subject = await subjectOf(file, options, within);
        const deleting = async (): Promise<true> => {
          if (options.purge) await files.history.purge(OPERATOR, subject);
          else await files.commit(OPERATOR, [{ ...subject, verb: 'delete' }], within);
          return true;
        };
        return (await unlessMissing(deleting)) ?? false;
      }),

    deleteFolder: (bucket, prefix) =>
      whileOpen(async () =>
        files.buckets.deleteFolder(OPERATOR, textOf('bucket', bucket), textOf('prefix', prefix)),
      ),
  };
}

/** The options win over what the content said of itself. */
function detailsOf(options: PutOptions, said: Said): PutOptions {
  return {
    ...options,
    name: options.name ?? said.name,
    contentType: options.contentType ?? said.contentType,
  };
}

function preconditionOf({ ifVersion }: Conditions): Subject['precondition'] {
  if (ifVersion === undefined) return undefined;
  return (current) => {
    if ((current?.version ?? null) === ifVersion) return;
    const fault = !current
      ? 'does not exist'
      : ifVersion === null
        ? 'exists already'
        : 'is at another version';
    throw new BlobfarmError('precondition-failed', `A precondition failed: the file ${fault}.`);
  };
}

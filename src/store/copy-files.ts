import { BlobfarmError } from '../blob/errors.js';
import type { FileRow } from '../blob/file-row.js';
import { eachFile, type Visit, type Watch } from './each-file.js';
import { sha256Of } from './sha256.js';
import { findFile, type Publication, type Store } from './store.js';
import { readThrough, wholeFile } from './verify-files.js';

export interface CopyOptions extends Watch {
  /** Whether to read a file of an existing table again even if its date and size are those of its copy. */
  readonly checksum?: boolean | undefined;
  /** Whether to replace a file that is newer in the target. */
  readonly overwrite?: boolean | undefined;
}

export interface CopyReport extends Visit {
  readonly copied: number;
  readonly unchanged: number;
  readonly bytes: number;
}

/** Each file is published on its own, so the target itself records how far an interrupted copy came. */
export async function copyFiles(
  source: Store,
  target: Store,
  options: CopyOptions = {},
): Promise<CopyReport> {
  const { writer } = target;
  if (!writer) throw new BlobfarmError('read-only', 'An existing table cannot be written to.');
  const counts = { copied: 0, unchanged: 0, bytes: 0 };

  const copy = async (file: FileRow): Promise<void> => {
    const present = await findFile(target, file.fileGuid);
    if (present && sameDetails(file, present) && (await sameBytes(source, file, present, options))) {
      counts.unchanged++;
      return;
    }
    refuseIfNewer(present, file, options);

    const content = await writer.stage(file.fileGuid, wholeFile(source, file, options.signal));
    try {
      // Read back before anyone can see it.
      await readThrough(target, { ...file, ...content }, options.signal);
      const describe: Publication['describe'] = (current) => {
        refuseIfNewer(current, file, options);
        return { name: file.name, contentType: file.contentType, private: file.private };
      };
      await writer.publish([{ content, describe, dates: datesOf(file) }]);
    } finally {
      await content.release();
    }
    counts.copied++;
    counts.bytes += file.size;
  };
  const visit = await eachFile(source, copy, options);
  return { ...counts, ...visit };
}

/** A row without dates gets the start of 1970: the same on every run, and older than any later write. */
function datesOf({ firstModifiedDate, lastModifiedDate }: FileRow): NonNullable<Publication['dates']> {
  const last = lastModifiedDate ?? firstModifiedDate ?? new Date(0);
  return { firstModifiedDate: firstModifiedDate ?? last, lastModifiedDate: last };
}

function sameDetails(file: FileRow, copy: FileRow): boolean {
  return (
    copy.lastModifiedDate?.getTime() === datesOf(file).lastModifiedDate.getTime() &&
    (['size', 'name', 'contentType', 'private'] as const).every((detail) => copy[detail] === file[detail])
  );
}

async function sameBytes(
  source: Store,
  file: FileRow,
  copy: FileRow,
  options: CopyOptions,
): Promise<boolean> {
  if (file.sha256 === null && file.lastModifiedDate && !options.checksum) return true;
  return copy.sha256 === (file.sha256 ?? (await sha256Of(wholeFile(source, file, options.signal))));
}

/** A newer file is an upload that was acknowledged after the farm went live on the target. */
function refuseIfNewer(present: FileRow | undefined, file: FileRow, { overwrite }: CopyOptions): void {
  if (overwrite || !present?.lastModifiedDate || present.lastModifiedDate <= datesOf(file).lastModifiedDate)
    return;
  throw new BlobfarmError(
    'precondition-failed',
    'The target has a newer file under this FileGuid, which was left alone; --overwrite replaces it.',
  );
}

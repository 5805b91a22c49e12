import { isSameLocation } from '../../../blob/location.js';
import type { FileVersion } from '../../../blob/model.js';
import type { Step } from '../../../database/batch.js';
import type { Dialect } from '../../../database/database.js';
import { assignments, inGroups, join, sql, valuesOf, type Statement } from '../../../database/sql.js';
import type { Committed } from '../../store.js';
import { isAtAny } from '../catalog/paths.js';
import { anyFreeSlot } from '../catalog/use.js';
import { claimContent, retireContent, shareContent } from '../contents.js';
import { columnsOf, contentColumnsOf, hasPath } from '../file-columns.js';
import type { NameKeys } from '../name-keys.js';
import type { Staging } from '../staging.js';

const KEPT_OF_VERSION = sql`
  FileGuid, Version, Name, ContentType, IsPrivate, Size, ContentId, FirstModifiedDate, LastModifiedDate,
  Bucket, Path, Metadata, Attributes, FoldedName, MediaType`;

export interface Decided extends Committed {
  readonly isReused: boolean;
  readonly isImport: boolean;
}

export interface CommitParts {
  readonly staging: Pick<Staging, 'heldBytesOf' | 'closingStepsOf' | 'forget'>;
  readonly names: Pick<NameKeys, 'keyOf'>;
}

/** The statements that write what a commit has decided. */
export function stepsOf(
  dialect: Dialect,
  changes: readonly Decided[],
  { staging, names }: CommitParts,
): Step[] {
  const steps: Step[] = [];
  const contents = [];
  const chunks = [];
  for (const { fileGuid, before, after, isReused } of changes) {
    if (after?.content.id === before?.content.id) continue;
    if (before) steps.push(retireContent(dialect, before));
    if (!after) continue;
    const { content } = after;
    const bytes = staging.heldBytesOf(content.id);
    if (!bytes) {
      steps.push(
        ...(isReused ? shareContent(after) : [...staging.closingStepsOf(content), ...claimContent(after)]),
      );
      continue;
    }
    const state = { State: 'published', TouchedDate: dialect.now };
    contents.push({ ContentId: content.id, FileGuid: fileGuid, ...state, ...contentColumnsOf(content) });
    if (bytes.length > 0) chunks.push({ ContentId: content.id, ChunkIndex: 0, Bytes: bytes });
  }
  const ending = (wasDeleted: boolean): Statement[] =>
    inGroups(changes.filter(({ before, after }) => before && !after === wasDeleted)).map((group) =>
      retireVersions(dialect, group, wasDeleted),
    );
  return [
    ...steps,
    ...inGroups(contents).map((rows) => sql`INSERT INTO BlobfarmContents ${valuesOf(...rows)}`),
    ...inGroups(chunks).map((rows) => sql`INSERT INTO BlobfarmChunks ${valuesOf(...rows)}`),
    ...ending(false),
    ...ending(true),
    ...writePaths(dialect, changes),
    ...writeFiles(dialect, changes, names),
  ];
}

function guidsOf(changes: readonly Committed[]): Statement {
  return join(
    changes.map(({ fileGuid }) => fileGuid),
    ', ',
  );
}

/** A version may be there already, if someone has put a file's row back by hand. */
function retireVersions(dialect: Dialect, changes: readonly Committed[], wasDeleted: boolean): Statement {
  return sql`
    INSERT INTO BlobfarmVersions (${KEPT_OF_VERSION}, RetiredDate, WasDeleted)
    SELECT ${KEPT_OF_VERSION}, ${dialect.now}, ${wasDeleted} FROM BlobfarmFiles f WHERE f.FileGuid IN (${guidsOf(changes)})
      AND NOT EXISTS (SELECT 1 FROM BlobfarmVersions v WHERE v.FileGuid = f.FileGuid AND v.Version = f.Version)`;
}

/** The file, if it has a path that the other version has not. */
export function withOwnPath(file: FileVersion | undefined, other: FileVersion | undefined): FileVersion[] {
  return file && hasPath(file) && !(other && isSameLocation(file, other)) ? [file] : [];
}

function writePaths(dialect: Dialect, changes: readonly Committed[]): Statement[] {
  const left = changes.flatMap(({ before, after }) => withOwnPath(before, after));
  const taken = changes
    .flatMap(({ before, after }) => withOwnPath(after, before))
    .map(({ bucket, path, fileGuid }) => ({ Bucket: bucket, Path: dialect.path(path), FileGuid: fileGuid }));
  return [
    ...inGroups(left).map((files) => sql`DELETE FROM BlobfarmPaths WHERE ${isAtAny(dialect, files)}`),
    ...inGroups(taken).map((rows) => sql`INSERT INTO BlobfarmPaths ${valuesOf(...rows)}`),
  ];
}

function writeFiles(
  dialect: Dialect,
  changes: readonly Committed[],
  { keyOf }: CommitParts['names'],
): Statement[] {
  const updates = [];
  const created = [];
  for (const { fileGuid, before, after } of changes) {
    if (before && after)
      updates.push(
        sql`UPDATE BlobfarmFiles SET ${assignments(columnsOf(dialect, after, keyOf))} WHERE FileGuid = ${fileGuid}`,
      );
    else if (after) created.push({ FileGuid: fileGuid, ...columnsOf(dialect, after, keyOf) });
  }
  const deleted = changes.filter(({ before, after }) => before && !after);
  const gain = created.length - deleted.length;
  return [
    ...updates,
    ...inGroups(created).map((rows) => sql`INSERT INTO BlobfarmFiles ${valuesOf(...rows)}`),
    ...inGroups(deleted).map((group) => sql`DELETE FROM BlobfarmFiles WHERE FileGuid IN (${guidsOf(group)})`),
    ...(gain === 0 ? [] : [addToCount(dialect, gain)]),
  ];
}

/** The count is spread over sixteen rows, and a writer takes one that is free. */
export function addToCount(dialect: Dialect, gain: number): Statement {
  return sql`UPDATE BlobfarmCounts SET Files = Files + ${gain} WHERE Slot = ${anyFreeSlot(dialect, sql`BlobfarmCounts`, sql`1 = 1`)}`;
}

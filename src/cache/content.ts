import { randomBytes } from 'node:crypto';
import type { FileGuid } from '../blob/file-guid.js';
import type { ByteRange, FileRow } from '../blob/file-row.js';

/** Says which bytes a copy holds. The bytes behind a name never change, so a copy is never out of date. */
export interface CopyId {
  readonly fileGuid: FileGuid;
  readonly version: string;
  /** The copy's name in the cache folder, and its key in memory. */
  readonly name: string;
}

/** Bytes that can be cached, and the way to get them when no copy can be trusted. */
export interface Content extends CopyId {
  readonly size: number;
  readonly sha256: string | null;
  /** The modification time that its file bears. */
  readonly stamp: Date | null;
  read(range: ByteRange): AsyncIterable<Buffer>;
}

const COPY_NAME = /^([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\.([0-9a-f]{28,32})(\.[0-9a-f]{16})?\.dat$/;
const DRAFT_NAME = /^(.+\.dat)\.[0-9a-f]{12}\.tmp$/;

/** `key`, 16 hexadecimal digits, stands for something that was derived from the file, such as a smaller picture. */
export function copyIdOf({ fileGuid, version }: FileRow, key?: string): CopyId {
  return {
    fileGuid,
    version,
    name: key ? `${fileGuid}.${version}.${key}.dat` : `${fileGuid}.${version}.dat`,
  };
}

/** Undefined for a name that blobfarm did not make. */
export function parseCopyName(name: string): CopyId | undefined {
  const [, fileGuid, version] = COPY_NAME.exec(name) ?? [];
  return fileGuid && version ? { fileGuid: fileGuid as FileGuid, version, name } : undefined;
}

export function isDerived(id: CopyId): boolean {
  return id.name.length > `${id.fileGuid}.${id.version}.dat`.length;
}

export function newDraftName(id: CopyId): string {
  return `${id.name}.${randomBytes(6).toString('hex')}.tmp`;
}

/** The copy that a temporary file was to become. */
export function parseDraftName(name: string): CopyId | undefined {
  return parseCopyName(DRAFT_NAME.exec(name)?.[1] ?? '');
}

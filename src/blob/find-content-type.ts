import { fileTypeFromBuffer } from 'file-type';
import { lookup } from 'mime-types';
import { UNKNOWN_TYPE } from './content-type.js';
import { decodeText } from './text.js';

export const SNIFFED_BYTES = 4100;

/** Office documents, e-books and many more begin as one of these, so their names say more than their bytes. */
const CONTAINERS = new Set(['application/zip', 'application/x-cfb', 'application/xml']);

const SVG = /^\s*(?:(?:<\?[^>]*>|<!--(?:(?!-->)[^])*-->|<!DOCTYPE[^>[]*(?:\[[^\]]*\]\s*)?>)\s*)*<svg[\s>]/;

export interface Sniffed {
  readonly contentType: string;
  /** False when a name should overrule it. */
  readonly certain: boolean;
}

/** What a file's first bytes say that it is. */
export async function sniff(head: Buffer): Promise<Sniffed | undefined> {
  if (SVG.test(decodeText(head))) return { contentType: 'image/svg+xml', certain: true };
  const contentType = (await fileTypeFromBuffer(head).catch(() => undefined))?.mime;
  if (!contentType) return undefined;
  // Some signatures are two letters long: a table that begins with "BMI" is not a bitmap.
  const mayBeText = contentType !== 'application/pdf' && !/[^\P{Cc}\t\r\n]/u.test(head.toString());
  return { contentType, certain: !mayBeText && !CONTAINERS.has(contentType) };
}

export function findContentType(sniffed: Sniffed | undefined, name: string): string {
  if (sniffed?.certain) return sniffed.contentType;
  return (name.includes('.') && lookup(name)) || (sniffed?.contentType ?? UNKNOWN_TYPE);
}

// The one access decision: may this principal do this to this file?
import type { FileGuid } from '../blob/file-guid.js';
import type { FileVersion } from '../blob/model.js';
import type { UploadTerms } from './links.js';

/** Whoever has shown the token or a session. Also the library's caller, and a command that opens the database. */
export const OPERATOR = { kind: 'operator' } as const;

/** The holder of a valid upload link. */
export interface Uploader {
  readonly kind: 'uploader';
  readonly fileGuid: FileGuid;
  readonly terms: UploadTerms;
}

/** Whoever asks for a download. What they carry is examined only if it matters, since that costs as much as a hit. */
export interface Visitor {
  readonly kind: 'visitor';
  hasLinkTo(fileGuid: FileGuid): boolean;
  isOperator(): boolean;
  /** Present when a host application guards every file. */
  readonly askHost: ((file: FileVersion) => unknown) | undefined;
}

export type Principal = typeof OPERATOR | Uploader | Visitor;

export type Action =
  | { readonly verb: 'read'; readonly file: FileVersion }
  | { readonly verb: 'list' }
  | { readonly verb: 'put' | 'import' | 'update' | 'delete'; readonly fileGuid: FileGuid };

/** A promise only when a host application has to be asked. */
export function allows(principal: Principal, action: Action): boolean | Promise<boolean> {
  switch (principal.kind) {
    case 'operator':
      return true;
    case 'uploader':
      return action.verb === 'put' && action.fileGuid === principal.fileGuid;
    case 'visitor':
      return action.verb === 'read' && visitorMayRead(principal, action.file);
  }
}

/** Whether the answer to a read depends on who asks, so that no shared cache may keep it. */
export function isGuarded({ askHost }: Visitor, file: FileVersion): boolean {
  return file.private || askHost !== undefined;
}

function visitorMayRead(visitor: Visitor, file: FileVersion): boolean | Promise<boolean> {
  if (!isGuarded(visitor, file) || visitor.hasLinkTo(file.fileGuid) || visitor.isOperator()) return true;
  // Only a plain yes counts: a hook in JavaScript could return anything.
  return visitor.askHost ? Promise.resolve(visitor.askHost(file)).then((answer) => answer === true) : false;
}

import type { IncomingHttpHeaders } from 'node:http';
import type { Visitor } from '../../auth/access.js';
import type { Keyring, Signed } from '../../auth/keyring.js';
import type { FileGuid } from '../../blob/file-guid.js';
import { credentialOf } from '../credentials.js';

export interface DownloadRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly askHost?: Visitor['askHost'];
}

/** What a download's URL and headers say about who is asking. */
export class HttpVisitor implements Visitor {
  readonly kind = 'visitor';
  readonly askHost: Visitor['askHost'];

  constructor(
    private readonly keyring: Keyring,
    private readonly request: DownloadRequest,
    private readonly signed: Signed | undefined,
  ) {
    this.askHost = request.askHost;
  }

  hasLinkTo(fileGuid: FileGuid): boolean {
    return this.signed !== undefined && this.keyring.verify(['download', fileGuid], this.signed) === 'valid';
  }

  isOperator(): boolean {
    return credentialOf(this.request, this.keyring) !== undefined;
  }
}

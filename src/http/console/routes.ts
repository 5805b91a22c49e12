import { Router, type ErrorRequestHandler, type Request, type RequestHandler } from 'express';
import { requireRight } from '../../auth/access.js';
import type { Accounts } from '../../auth/accounts.js';
import type { Keys } from '../../auth/keys.js';
import { BlobfarmError } from '../../blob/errors.js';
import type { FileService } from '../../files/file-service.js';
import type { ImageLimits } from '../../images/variant-request.js';
import type { Variants } from '../../images/variants.js';
import type { Farm } from '../../maintenance/farm.js';
import { allowOnly } from '../api/answers.js';
import { authenticate, principalOf } from '../credentials.js';
import type { Problem, Problems } from '../problem.js';
import { serveAssets } from './assets.js';
import { bucketsPage } from './buckets-page.js';
import { farmPage, nodeCards } from './farm-page.js';
import { filePage, serveVersion } from './file-page.js';
import { folderPage } from './folder-page.js';
import { html } from './html.js';
import { keysPage } from './keys-page.js';
import { sendPage, setPageHeaders, setViewer, type Frame, type Page } from './layout.js';
import { listPage } from './list-page.js';
import { servePreview } from './previews.js';
import { readersWhere } from './readers.js';
import { signInByForm, signInByLink, signInPage, signOut } from './sign-in.js';
import { serveThumbnail } from './thumbnails.js';
import { receiveUploadForm, uploadPage } from './upload-page.js';

export interface ConsoleParts {
  readonly files: FileService;
  readonly variants: Variants;
  readonly farm: Farm;
  readonly accounts: Accounts;
  readonly keys: Keys;
  readonly problems: Problems;
  readonly requireDatabase: () => Promise<void>;
}

export interface ConsoleSettings extends ImageLimits {
  readonly nodeName: string;
  readonly idleTimeout: number;
  /** A host application decides who may download. */
  readonly hasAuthorizeHook: boolean;
}

/** The web console. Nothing here runs for a path that is not its own, which may be a host application's. */
export function consoleRoutes(parts: ConsoleParts, settings: ConsoleSettings): Router {
  const { files, variants, farm, accounts, keys, problems } = parts;
  const { nodeName, idleTimeout } = settings;
  const frame = { nodeName, canUpload: files.isWritable };
  const readersOf = readersWhere(settings);
  const uploading = { files, readersOf };
  const open =
    (handler: RequestHandler): RequestHandler =>
    (request, response, next) => {
      setPageHeaders(response);
      return handler(request, response, next);
    };
  const guarded = (handler: RequestHandler): RequestHandler =>
    open(async (request, response, next) => {
      setViewer(request, await authenticate(request, accounts));
      return handler(request, response, next);
    });
  const show = (pageOf: (request: Request) => Page | Promise<Page>): RequestHandler =>
    guarded(async (request, response) => {
      sendPage(frame, request, response, await pageOf(request));
    });

  const router = Router();
  router.get(
    '/',
    show((request) => listPage(files, request)),
  );
  router
    .route('/upload')
    .get(show((request) => uploadPage(uploading, request)))
    .post(guarded(receiveUploadForm(uploading, frame, problems, idleTimeout)))
    .all(open(allowOnly('GET, HEAD, POST')));
  router.get(
    '/console/files/:fileGuid',
    show((request) => filePage(files, settings, readersOf, request)),
  );
  router.get(
    '/console/buckets',
    show((request) => bucketsPage(files, request)),
  );
  router.get(
    '/console/buckets/:bucket',
    show((request) => folderPage(uploading, request)),
  );
  router.get(
    '/console/keys',
    show((request) => keysPage(keys, request)),
  );
  router.get(
    '/console/farm',
    show((request) => farmPage(parts, request)),
  );
  router.get(
    '/console/farm/nodes',
    guarded(async (request, response) => {
      requireRight(principalOf(request), 'monitor');
      response.type('html').end(nodeCards((await farm.report()).nodes, principalOf(request)).text);
    }),
  );
  router.get('/console/thumbnails/:fileGuid', guarded(serveThumbnail(files, variants)));
  router.get('/console/previews/:fileGuid', guarded(servePreview(files, variants)));
  router.get('/console/versions/:fileGuid', guarded(serveVersion(files)));
  router.get('/console/assets/:name', serveAssets());

  router.get('/sign-in', open(signInByLink(accounts, frame)));
  router.post('/sign-in', open(signInByForm(accounts, frame, idleTimeout)));
  router.post('/sign-out', open(signOut(accounts)));

  router.get('/default.aspx', redirectTo('/'));
  router.get('/uploadblob.aspx', redirectTo('/upload'));
  return router.use(problemsAsPages(frame, problems));
}

/** It sees only the console's own failures: Express takes an earlier error past a router, not through it. */
function problemsAsPages(frame: Frame, problems: Problems): ErrorRequestHandler {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express knows an error handler by its four parameters.
  return (error: unknown, request, response, _next) => {
    const problem = problems.describe(
      error instanceof URIError ? new BlobfarmError('not-found', 'There is no such page.') : error,
    );
    setPageHeaders(response);
    if (problem.code === 'read-only') response.setHeader('Allow', '');
    sendPage(frame, request, response, problemPage(request, problem), problem.status);
  };
}

function redirectTo(path: string): RequestHandler {
  return (request, response) => response.redirect(302, request.baseUrl + path);
}

function problemPage(request: Request, { code, title, detail }: Problem): Page {
  if (code === 'unauthorized') {
    const fault =
      request.method === 'POST' ? 'Nothing was changed, because you are not signed in.' : undefined;
    return signInPage(request.baseUrl, request.url, fault);
  }
  const body = html`<div class="card empty">
    <h1>${title}</h1>
    <p role="alert">${detail}</p>
    <a class="button" href="${request.baseUrl}/">Back to the files</a>
  </div>`;
  return { title, body };
}

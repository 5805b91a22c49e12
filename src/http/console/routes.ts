import { Router, type ErrorRequestHandler, type Request, type RequestHandler } from 'express';
import { BlobfarmError } from '../../blob/errors.js';
import { requireAccess } from '../access.js';
import { allowOnly } from '../api/answers.js';
import type { Problem, Problems } from '../problem.js';
import type { Services } from '../services.js';
import { serveAssets } from './assets.js';
import { farmPage, nodeCards } from './farm-page.js';
import { filePage } from './file-page.js';
import { html } from './html.js';
import { sendPage, setPageHeaders, type Page } from './layout.js';
import { listPage } from './list-page.js';
import { signInByForm, signInByLink, signInPage, signOut } from './sign-in.js';
import { serveThumbnail } from './thumbnails.js';
import { receiveUploadForm, uploadPage } from './upload-page.js';

/** The web console. Nothing here runs for a path that is not its own, which may be a host application's. */
export function consoleRoutes(services: Services, problems: Problems): Router {
  const open =
    (handler: RequestHandler): RequestHandler =>
    (request, response, next) => {
      setPageHeaders(response);
      return handler(request, response, next);
    };
  const guarded = (handler: RequestHandler): RequestHandler =>
    open((request, response, next) => {
      requireAccess(request, services.keyring);
      return handler(request, response, next);
    });
  const show = (pageOf: (services: Services, request: Request) => Page | Promise<Page>): RequestHandler =>
    guarded(async (request, response) => {
      sendPage(services, request, response, await pageOf(services, request));
    });

  const router = Router();
  router.get('/', show(listPage));
  router
    .route('/upload')
    .get(show(uploadPage))
    .post(guarded(receiveUploadForm(services, problems)))
    .all(open(allowOnly('GET, HEAD, POST')));
  router.get('/console/files/:fileGuid', show(filePage));
  router.get('/console/farm', show(farmPage));
  router.get(
    '/console/farm/nodes',
    guarded(async (_request, response) => {
      response.type('html').end(nodeCards((await services.farm.report()).nodes).text);
    }),
  );
  router.get('/console/thumbnails/:fileGuid', guarded(serveThumbnail(services)));
  router.get('/console/assets/:name', serveAssets());

  router.get('/sign-in', open(signInByLink(services)));
  router.post('/sign-in', open(signInByForm(services)));
  router.post('/sign-out', open(signOut));

  router.get('/default.aspx', redirectTo('/'));
  router.get('/uploadblob.aspx', redirectTo('/upload'));
  return router.use(problemsAsPages(services, problems));
}

/** It sees only the console's own failures: Express takes an earlier error past a router, not through it. */
function problemsAsPages(services: Services, problems: Problems): ErrorRequestHandler {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express knows an error handler by its four parameters.
  return (error: unknown, request, response, _next) => {
    const problem = problems.describe(
      error instanceof URIError ? new BlobfarmError('not-found', 'There is no such page.') : error,
    );
    setPageHeaders(response);
    if (problem.code === 'read-only') response.setHeader('Allow', '');
    sendPage(services, request, response, problemPage(request, problem), problem.status);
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

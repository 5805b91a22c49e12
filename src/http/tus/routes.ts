import { Router, type Request, type RequestHandler, type Response } from 'express';
import type { Accounts } from '../../auth/accounts.js';
import { LINK_PARAMETERS } from '../../auth/links.js';
import { BlobfarmError } from '../../blob/errors.js';
import type { FileRef } from '../../blob/location.js';
import type { FileService } from '../../files/file-service.js';
import type { Plan } from '../../files/resumable/resumable-uploads.js';
import { Parameters } from '../../protocol/parameters.js';
import { allowOnly, FILE_ROUTES, refOf } from '../api/answers.js';
import { authenticate, uploaderOf } from '../credentials.js';
import { methodNotAllowed } from '../problem.js';
import type { Asked } from './answer.js';
import { planOf } from './plan.js';
import { EXTENSIONS, PATH, VERSION } from './protocol.js';

const EXPOSED = [
  ...['Blobfarm-File-Guid', 'Tus-Extension', 'Tus-Max-Size', 'Tus-Resumable', 'Tus-Version'],
  ...['Upload-Defer-Length', 'Upload-Expires', 'Upload-Length', 'Upload-Metadata', 'Upload-Offset'],
].join(', ');

const LINK_TERMS = LINK_PARAMETERS.filter((name) => name !== 'signature');

/** tus 1.0. An upload is also created at a file's own route, so that an upload link serves as the endpoint. */
export function tusRoutes(files: FileService, accounts: Accounts, idleTimeout: number): Router {
  const router = Router();

  const announce: RequestHandler = (_request, response, next) => {
    response.set({ 'Tus-Resumable': VERSION, 'Tus-Version': VERSION });
    if (response.hasHeader('Access-Control-Allow-Origin'))
      response.append('Access-Control-Expose-Headers', EXPOSED);
    next();
  };

  async function create(request: Request, response: Response, inUrl?: FileRef): Promise<void> {
    const parameters = new Parameters(request.url).expect(LINK_PARAMETERS);
    const isLink = parameters.get('signature') !== undefined;
    const account = isLink ? undefined : await authenticate(request, accounts);
    const plan = planOf(request.headers, parameters, inUrl);
    if (account) return answer(request, response, { method: 'POST', writer: account, subject: plan });

    const writer = (await uploaderOf(parameters, () => targetOf(plan), accounts)) ?? refuseLink();
    // The signature stays with the client, so that neither the database nor a log holds the way to the upload.
    const link = new URLSearchParams(
      LINK_TERMS.map((name): [string, string] => [name, parameters.get(name) ?? '']),
    );
    const subject = { ...plan, note: { ...plan.note, link: link.toString() } };
    const query = `?signature=${encodeURIComponent(parameters.get('signature') ?? '')}`;
    return answer(request, response, { method: 'POST', writer, subject, query });
  }

  async function resume(request: Request, response: Response): Promise<void> {
    const method =
      (request.method === 'POST' && request.get('X-HTTP-Method-Override')?.toUpperCase()) || request.method;
    const signature = new Parameters(request.url).get('signature');
    const account = signature === undefined ? await authenticate(request, accounts) : undefined;
    if (!['HEAD', 'PATCH', 'DELETE'].includes(method))
      throw methodNotAllowed(request, response, 'HEAD, PATCH, DELETE');
    const subject = await files.appending.require(String(request.params.id));
    const link = new Parameters(
      `?${subject.note.link ?? ''}&signature=${encodeURIComponent(signature ?? '')}`,
    );
    const writer =
      account ?? (await uploaderOf(link, () => targetOf(subject), accounts, true)) ?? refuseLink();
    return answer(request, response, { method, writer, subject });
  }

  // The protocol's library takes memory and start-up time, which a node that is never sent tus is spared.
  async function answer(request: Request, response: Response, asked: Asked): Promise<void> {
    await (await import('./answer.js')).answerWithTus({ files, idleTimeout }, request, response, asked);
  }

  const describe: RequestHandler = (_request, response) => {
    response.set({ 'Tus-Extension': EXTENSIONS.join(), 'Tus-Max-Size': files.uploads.maxSize });
    response.status(204).end();
  };

  router.use(PATH, announce);
  router
    .route(PATH)
    .options(describe)
    .post((request, response) => create(request, response))
    .all(allowOnly('POST, OPTIONS'));
  // Any other method is refused, unless it is a POST that stands in for one of these.
  router.route(`${PATH}/:id`).head(resume).patch(resume).delete(resume).all(resume);
  for (const route of FILE_ROUTES) {
    router.post(
      route,
      (request, _response, next) => next('tus-resumable' in request.headers ? undefined : 'route'),
      announce,
      (request, response) => create(request, response, refOf(request)),
    );
  }
  return router;
}

function targetOf({ ref }: Plan): FileRef {
  return ref ?? refuseLink();
}

function refuseLink(): never {
  throw new BlobfarmError(
    'forbidden',
    'That is not the whole of an upload link. Use the link as the endpoint, just as it was given.',
  );
}

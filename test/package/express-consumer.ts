// Compiled, never run, with Express's types and the DOM's beside blobfarm's.
import { createBlobfarm } from 'blobfarm';
import express, { type Request } from 'express';

const files = await createBlobfarm({ authorize: (request: Request) => request.secure });
await files.put(new Blob(['text']).stream());

express()
  .use('/files', files.handler, files.router)
  .put('/avatar', async (request, response) => void response.json(await files.put(request)));

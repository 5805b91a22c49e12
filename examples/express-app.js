// A site that keeps its members' files in blobfarm, and lets only its members read them.
//
//   npm run build
//   MEMBER_PASSWORD=secret node examples/express-app.js
//   curl -u member:secret -T photo.jpg http://127.0.0.1:3000/photos/
import { createHash, randomUUID, timingSafeEqual } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import Sqlite from 'better-sqlite3';
import { BlobfarmError, createBlobfarm } from 'blobfarm';
import express from 'express';

const { MEMBER_PASSWORD, DATABASE_FILE = 'data/example/site.db', PORT = '3000' } = process.env;
if (!MEMBER_PASSWORD) fail('Set MEMBER_PASSWORD to the password that members sign in with.');
if (!/^\d+$/.test(PORT) || Number(PORT) > 65535) fail('PORT must be a number from 0 to 65535.');

function fail(message) {
  console.error(message);
  process.exit(1);
}

const files = await createBlobfarm({
  database: `sqlite:${DATABASE_FILE}`,
  basePath: '/files',
  maxUploadSize: '20MB',
  authorize: (request) => request.isMember,
}).catch((error) => fail(error.message));

// The site's own table is in the same database, so that a row cannot outlive its file.
const site = new Sqlite(DATABASE_FILE);
site.exec(`CREATE TABLE IF NOT EXISTS Photos (
  Name TEXT PRIMARY KEY,
  FileGuid TEXT NOT NULL REFERENCES BlobfarmFiles (FileGuid)
)`);

// There is one connection, so its transactions take turns. With pg or mssql, take one from the pool.
let turns = Promise.resolve();
function inTransaction(work) {
  const result = turns.then(async () => {
    site.exec('BEGIN IMMEDIATE');
    try {
      const value = await work(site);
      site.exec('COMMIT');
      return value;
    } catch (error) {
      site.exec('ROLLBACK');
      throw error;
    }
  });
  turns = result.catch(() => {});
  return result;
}

const app = express();

// This stands for the site's own sign-in, which must come before blobfarm.
const hashOf = (text = '') => createHash('sha256').update(text).digest();
const isSame = (given, expected) => timingSafeEqual(hashOf(given), hashOf(expected));
const password = `Basic ${Buffer.from(`member:${MEMBER_PASSWORD}`).toString('base64')}`;
const session = randomUUID();
app.use((request, response, next) => {
  const hasPassword = isSame(request.headers.authorization, password);
  const hasSession = isSame(/(?:^|; )member=([^;]*)/.exec(request.headers.cookie ?? '')?.[1], session);
  // A browser forgets a password at any 401 from the site, such as the console's sign-in page. It keeps a cookie.
  if (hasPassword && !hasSession) response.cookie('member', session, { httpOnly: true, sameSite: 'lax' });
  request.isMember = hasPassword || hasSession;
  next();
});

// Downloads at /files/cache, and behind blobfarm's own token, its API and console.
app.use('/files', files.handler, files.router);

app.get('/', (_request, response) => response.redirect('/photos'));

app.use('/photos', (request, response, next) => {
  if (request.isMember) next();
  else response.set('WWW-Authenticate', 'Basic realm="members"').sendStatus(401);
});

app.put('/photos/:name', async (request, response) => {
  const { name } = request.params;
  // However slow the upload is, no transaction is open meanwhile.
  const staged = await files.stage(request);
  const { url } = await inTransaction(async (transaction) => {
    const file = await files.commit(staged, { name, transaction });
    // If the name is taken, this throws, and there is no file either.
    transaction.prepare('INSERT INTO Photos VALUES (?, ?)').run(name, file.fileGuid);
    return file;
  }).finally(staged.discard);
  response.status(201).json({ url });
});

app.get('/photos', async (_request, response) => {
  const page = await files.list({ sort: 'name' });
  response.json(
    page.files.map(({ fileGuid, name, url }) => ({
      name,
      url,
      forGuests: files.signedUrl(fileGuid, { expiresIn: '10m' }),
    })),
  );
});

// Express's own handler would send the stack trace.
const STATUSES = { 'invalid-parameter': 400, 'too-large': 413, 'database-unavailable': 503 };
app.use((error, request, response, next) => {
  const refuse = (status, message) => response.status(status).json({ error: message });
  if (response.headersSent) next(error);
  else if (error instanceof BlobfarmError) refuse(STATUSES[error.code] ?? 500, error.message);
  else if (error instanceof URIError) refuse(400, 'The address holds a broken percent escape.');
  else if (error.code === 'SQLITE_CONSTRAINT_PRIMARYKEY') refuse(409, 'A photo has that name already.');
  else if (error === request.errored) refuse(400, 'The upload was cut short.');
  else {
    console.error(error);
    refuse(500, 'Something failed.');
  }
});

const server = app.listen(Number(PORT), '127.0.0.1', (error) => {
  if (error) return void files.close().then(() => fail(`${error.message}. Choose another PORT.`));
  const url = `http://127.0.0.1:${server.address().port}`;
  console.log(`Photos:   ${url}/photos
          Sign in as "member", with MEMBER_PASSWORD.
Console:  ${url}/files/
          Sign in with the token in ${resolve(dirname(DATABASE_FILE), 'blobfarm.token')}`);
});

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close(() => files.close()));

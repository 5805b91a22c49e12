import { describe, expect, it, vi } from 'vitest';
import { OPERATOR } from '../../src/auth/access.js';
import { newFileGuid } from '../../src/blob/file-guid.js';
import { copyFiles } from '../../src/files/copy-files.js';
import { FileService } from '../../src/files/file-service.js';
import { putFiles } from '../../src/files/put-files.js';
import { uncachedFiles } from '../../src/files/uncached.js';
import { reading } from '../../src/library/files.js';
import { parseListQuery } from '../../src/store/list-query.js';
import { sqlite } from '../support/databases.js';
import { count, freshDatabase, put, storeOn } from '../support/stores.js';

async function setUp() {
  const database = await freshDatabase(sqlite);
  const store = await storeOn(database);
  return { database, store, files: uncachedFiles(store) };
}

const visitor = (changes) => () => ({
  kind: 'visitor',
  hasLinkTo: () => false,
  isOperator: () => false,
  ...changes,
});
const uploader = (fileGuid) => ({ kind: 'uploader', fileGuid, terms: { maxSize: 10, contentTypes: [] } });

describe('access', () => {
  const calls = {
    open: (files, who, { fileGuid }) => files.open(who, fileGuid, () => {}),
    describe: (files, who, { fileGuid }) => files.describe(who, fileGuid),
    list: (files, who) => files.list(who, parseListQuery({})),
    put: (files, who, { fileGuid }) =>
      putFiles(files, who, [{ fileGuid, bytes: [Buffer.from('x')], details: {} }]),
    update: (files, who, { fileGuid }) => files.commit(who, [{ verb: 'update', fileGuid, details: {} }]),
    delete: (files, who, { fileGuid }) => files.commit(who, [{ verb: 'delete', fileGuid }]),
  };
  const READ = ['open', 'describe'];

  it.for([
    ['the operator', true, () => OPERATOR, Object.keys(calls)],
    ['a visitor', false, visitor(), READ],
    ['a visitor', true, visitor(), []],
    ['a visitor with a link', true, visitor({ hasLinkTo: () => true }), READ],
    ['a visitor whom the host admits', true, visitor({ askHost: async () => true }), READ],
    ['a visitor whom the host does not plainly admit', false, visitor({ askHost: () => 'yes' }), []],
    ['the holder of its upload link', false, uploader, ['put']],
    ["the holder of another file's upload link", false, () => uploader(newFileGuid()), []],
  ])('for %s to a file with private: %s', async ([, isPrivate, principalFor, expected]) => {
    const { store, files } = await setUp();
    const file = await put(store, 'bytes', { private: isPrivate });
    const outcomes = {};
    for (const [name, call] of Object.entries(calls)) {
      outcomes[name] = await call(files, principalFor(file.fileGuid), file).then(
        () => 'done',
        ({ code }) => code,
      );
    }
    const refusal = (name) => (READ.includes(name) ? 'not-found' : 'forbidden');
    expect(outcomes).toEqual(
      Object.fromEntries(
        Object.keys(calls).map((name) => [name, expected.includes(name) ? 'done' : refusal(name)]),
      ),
    );
  });
});

it('leaves nothing of several uploads when the last is refused', async () => {
  const { database, files } = await setUp();
  const uploads = ['fine', ''].map((name) => ({
    fileGuid: newFileGuid(),
    bytes: [Buffer.from('x')],
    details: { name },
  }));
  await expect(putFiles(files, OPERATOR, uploads)).rejects.toMatchObject({ code: 'invalid-parameter' });
  expect([await count(database, 'BlobfarmFiles'), await count(database, 'BlobfarmContents')]).toEqual([0, 0]);
});

it.for(['update', 'delete'])('refuses to %s an unknown file', async (verb) => {
  const { files } = await setUp();
  const change = { verb, fileGuid: newFileGuid(), details: {} };
  await expect(files.commit(OPERATOR, [change])).rejects.toMatchObject({ code: 'not-found' });
});

it('is what `copy` writes through', async () => {
  const [source, target] = [(await setUp()).store, (await setUp()).store];
  const { fileGuid } = await put(source, 'bytes');
  const commit = vi.spyOn(FileService.prototype, 'commit');
  await copyFiles(source, target);
  expect(commit.mock.calls).toMatchObject([[OPERATOR, [{ verb: 'import', fileGuid }]]]);
  commit.mockRestore();
});

it.for([5, 5000])(
  "gives the library's get the next version when one of %i bytes is swept at once",
  async (size) => {
    const { store, files } = await setUp();
    const { fileGuid } = await put(store, Buffer.alloc(size));
    const newer = Buffer.alloc(size + 1, 'n');
    const read = store.read.bind(store);
    store.read = async function* (...parameters) {
      store.read = read;
      await put(store, newer, { fileGuid });
      await store.writer.sweep(0);
      yield* read(...parameters);
    };
    const { file, body } = await reading(files, '', (call) => call()).get(fileGuid);
    expect([file.size, Buffer.concat(await body.toArray())]).toEqual([newer.length, newer]);
  },
);

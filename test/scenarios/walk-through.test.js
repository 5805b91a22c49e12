import { randomBytes, randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { formOf } from '../support/client.js';
import { engines } from '../support/databases.js';
import { startNode } from '../support/node.js';

const READ = 'blobfarm_database_read_bytes_total';

for (const engine of engines) {
  describe.skipIf(engine.skip)(`two nodes on ${engine.name}`, () => {
    let database, first, second;
    beforeAll(async () => {
      database = await engine.create();
      const settings = { database: database.address, chunkSize: '64KB' };
      [first, second] = await Promise.all([startNode(settings), startNode(settings)]);
    });
    afterAll(async () => {
      await Promise.all([first.stop(), second.stop()]);
      await database.drop();
    });

    it('take a file through the tiers, and show its replacement at once', async () => {
      const picture = randomBytes(200_000);
      const upload = await first.api(
        'POST',
        '/api/files',
        formOf([{ name: 'a.jpg', type: 'image/jpeg', bytes: picture }]),
      );
      const [record] = upload.json.files;
      expect((await first.api('GET', '/api/files')).json).toEqual({ files: [record], total: 1, next: null });
      expect(await first.cached()).toEqual([]);

      const cold = await first.request(record.url);
      expect([cold.tier, cold.body.equals(picture)]).toEqual(['database', true]);
      const name = `${record.fileGuid}.${record.version}.dat`;
      expect(await first.cached()).toEqual([name]);
      const { mtimeMs } = await stat(join(first.cacheFolder, name));
      expect(Math.abs(mtimeMs - Date.parse(record.lastModifiedDate))).toBeLessThan(2);

      const revalidation = { 'if-none-match': cold.headers.etag };
      expect(await first.get(record.fileGuid, revalidation)).toMatchObject({ status: 304, tier: 'client' });
      expect(await second.get(record.fileGuid, revalidation)).toMatchObject({ status: 304 });
      expect(await first.get(record.fileGuid)).toMatchObject({ status: 200, tier: 'memory' });
      expect(await first.metric(READ)).toBe(picture.length);

      const replacement = randomBytes(200_000);
      const { version } = await second.put(replacement, { fileGuid: record.fileGuid });
      const answers = [];
      for (let count = 0; count < 5; count++) answers.push(await first.get(record.fileGuid, revalidation));
      expect(answers.map(({ tier }) => tier)).toEqual(['database', 'memory', 'memory', 'memory', 'memory']);
      expect(answers.every(({ body }) => body.equals(replacement))).toBe(true);
      expect(await first.metric(READ)).toBe(picture.length + replacement.length);
      expect(await first.cached()).toEqual([`${record.fileGuid}.${version}.dat`]);
    });

    it('never take a date or an ETag of one version for another of the same second and size', async () => {
      let before, after, fileGuid;
      do {
        fileGuid = randomUUID();
        await first.put('first', { fileGuid });
        before = await first.get(fileGuid);
        await second.put('other', { fileGuid });
        after = await second.get(fileGuid);
      } while (before.headers['last-modified'] !== after.headers['last-modified']);

      const { etag, 'last-modified': date } = before.headers;
      for (const headers of [
        { 'if-none-match': etag },
        { 'if-modified-since': date },
        { 'if-range': etag, range: 'bytes=2-' },
        { 'if-range': date, range: 'bytes=2-' },
      ]) {
        expect(await first.get(fileGuid, headers)).toMatchObject({ status: 200, text: 'other' });
      }
    });

    it('answer 404 to every kind of request once the other has deleted a file, and drop the copy', async () => {
      const { fileGuid } = await first.put('doomed');
      const { etag, 'last-modified': date } = (await first.get(fileGuid)).headers;
      expect((await second.api('DELETE', `/api/files/${fileGuid}`)).status).toBe(204);
      for (const headers of [
        { 'if-none-match': etag },
        { 'if-modified-since': date },
        { range: 'bytes=0-1' },
      ]) {
        expect((await first.get(fileGuid, headers)).status).toBe(404);
      }
      expect((await first.cached()).join()).not.toContain(fileGuid);
    });

    it('give readers no stale or torn answer while the file is replaced again and again', async () => {
      const contentOf = (number) => Buffer.alloc(150_000, number);
      const { fileGuid } = await first.put(contentOf(0));
      let acknowledged = 0;
      const seen = new Set();
      const read = async (node) => {
        while (acknowledged < 30) {
          const atLeast = acknowledged;
          const { body } = await node.get(fileGuid);
          expect(body[0]).toBeGreaterThanOrEqual(atLeast);
          expect(body.equals(contentOf(body[0]))).toBe(true);
          seen.add(body[0]);
        }
      };
      const write = async () => {
        for (let number = 1; number <= 30; acknowledged = number++) {
          await [first, second][number % 2].put(contentOf(number), { fileGuid });
        }
      };
      await Promise.all([write(), ...[first, first, second, second].map(read)]);
      expect(seen.size).toBeGreaterThan(1);
    });
  });
}

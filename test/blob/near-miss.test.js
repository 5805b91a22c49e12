import { expect, it } from 'vitest';
import { nearMissOf } from '../../src/blob/near-miss.js';

const KNOWN = ['private', 'name', 'type', 'sort', 'pageSize', 'page', 'contentType', 'q'];

it.each([
  ...['privat', 'pirvate', 'rivate', 'privacy', 'isPrivate', 'is_private', 'private '].map((typed) => [
    typed,
    'private',
  ]),
  ['tpye', 'type'],
  ['types', 'type'],
  ['page_size', 'pageSize'],
  ['content-type', 'contentType'],
  ...['t', '_', 'v', 'time', 'port', 'game', 'date', 'id', 'utm_source', 'public', 'qs'].map((typed) => [
    typed,
    undefined,
  ]),
])('takes %j for %j', (typed, meant) => {
  expect(nearMissOf(typed, KNOWN)).toBe(meant);
});

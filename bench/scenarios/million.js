import { randomBytes } from 'node:crypto';
import { seedDatabase, seedFolder } from '../databases/seed.js';
import { pathOf, startNode } from '../harness/blobfarm.js';
import { interleave, ratios } from '../harness/rounds.js';
import { GiB } from '../harness/sizes.js';
import { insist } from '../harness/verify.js';
import { load, prepareMix } from '../harness/wrk.js';
import { formatNumber } from '../report/format.js';

const HOT_FILES = 1000;
const PAGE_SIZE = 50;

/** A node on `count` stored files, and a load for each row. */
async function startWith({ scope, openDatabase }, count) {
  const database = await openDatabase();
  const bodies = Array.from({ length: 97 }, (_, index) => randomBytes(32 + index));
  const fileAt = await seedDatabase(scope, database, count, bodies);
  const hot = Array.from({ length: HOT_FILES }, (_, index) =>
    fileAt(Math.floor((index * count) / HOT_FILES)),
  );
  const node = await startNode(scope, database, { folder: await seedFolder(scope, hot) });

  /** The newest file comes first, so a page after `skipped` files holds known ones. */
  async function pageLoad(query, skipped) {
    const path = `/api/files?pageSize=${PAGE_SIZE}${query}`;
    const { json, body } = await node.api('GET', path);
    const isRight = ({ fileGuid }, index) => fileGuid === fileAt(count - 1 - skipped - index).fileGuid;
    const isWhole = json?.total === count && json.files.length === PAGE_SIZE;
    insist(isWhole && json.files.every(isRight), `${path} listed other files`);
    return (options) => load(scope, node, { path, body, headers: node.authorization }, options);
  }

  const middle = Math.floor(count / 2 / PAGE_SIZE);
  const { next } = (await node.api('GET', `/api/files?pageSize=${PAGE_SIZE}&page=${middle}`)).json;
  const hits = hot.map((file) => ({ path: pathOf(file), body: file.body, weight: 1 }));
  const loads = [
    await prepareMix(scope, node, hits),
    await pageLoad('', 0),
    await pageLoad(`&cursor=${next}`, middle * PAGE_SIZE),
  ];
  return { name: `${formatNumber(count)} files`, loads };
}

export default {
  name: 'million',
  rounds: 3,
  space: 4 * GiB,
  rows: ['a hit', "the list's first page", 'a cursor page'].map((what) => ({
    work: `1,000,000 stored files: time for ${what}`,
    atMost: 1.5,
  })),
  async run(context) {
    const count = context.scaled(100_000, HOT_FILES);
    const nodes = [await startWith(context, 10 * count), await startWith(context, count)];
    const measurements = [];
    for (const row of nodes[0].loads.keys()) {
      const contenders = Object.fromEntries(nodes.map(({ name, loads }) => [name, loads[row]]));
      const sides = await interleave({ ...context, warmUp: 1 }, contenders);
      measurements.push({ values: ratios(sides[1], sides[0], 'rate'), against: nodes[1].name, sides });
    }
    return measurements;
  },
};

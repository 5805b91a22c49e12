import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../harness/programs.js';
import { chartOf } from './chart.js';
import { hasTarget, keyOf, savedResults } from './results.js';
import { tablesOf } from './tables.js';

const PAGE = 'docs/performance.md';
const CHART = 'docs/images/performance.svg';

/** Rewrites what lies between the page's `<!-- NAME -->` and `<!-- /NAME -->` markers, and the chart. */
export function writeDocs(scenarios) {
  const saved = savedResults();
  if (Object.keys(saved).length === 0) throw new Error('No results are saved yet: npm run bench');
  // The wording and the target are today's, whenever the row was measured.
  const rows = scenarios.flatMap((scenario) =>
    scenario.rows.map((row, index) => {
      const results = scenario.engines.flatMap((engine) => saved[keyOf(scenario, index, engine)] ?? []);
      return { ...row, engines: scenario.engines, results: results.map((result) => ({ ...result, ...row })) };
    }),
  );

  let page = readFileSync(join(ROOT, PAGE), 'utf8');
  for (const [name, text] of Object.entries(tablesOf(rows))) {
    const marked = new RegExp(`<!-- ${name} -->[^]*<!-- /${name} -->`);
    if (!marked.test(page))
      throw new Error(`${PAGE} lacks the markers <!-- ${name} --> and <!-- /${name} -->.`);
    page = page.replace(marked, () => `<!-- ${name} -->\n\n${text}\n\n<!-- /${name} -->`);
  }
  writeFileSync(join(ROOT, PAGE), page);
  mkdirSync(dirname(join(ROOT, CHART)), { recursive: true });
  writeFileSync(join(ROOT, CHART), chartOf(rows.filter((row) => hasTarget(row) && row.results.length > 0)));
  console.log(`Wrote ${PAGE} and ${CHART}.`);
}

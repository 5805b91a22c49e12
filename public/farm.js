import { request } from './api.js';
import { plot } from './chart.js';
import { onSubmit, say } from './forms.js';
import './try-it.js';

const INTERVAL = 1000;
const PATIENCE = 10_000;

const nodes = document.querySelector('#nodes');
const status = document.querySelector('#farm-status');

const shownReports = () => [...nodes.children].map(({ dataset }) => JSON.parse(dataset.report));

async function refresh() {
  try {
    const response = await request('/console/farm/nodes', { signal: AbortSignal.timeout(PATIENCE) });
    const cards = new DOMParser().parseFromString(await response.text(), 'text/html');
    nodes.replaceChildren(...cards.querySelectorAll('[data-report]'));
    plot(shownReports());
    say(status, '');
  } catch (error) {
    plot([]);
    say(status, `These figures are out of date. ${error.message}`, { isFault: true });
  }
}

onSubmit('#clear', async (_, form) => {
  const filled = [...new FormData(form)].filter(([, value]) => value.trim() !== '');
  const response = await request('/api/cache/clear', { method: 'POST', json: Object.fromEntries(filled) });
  const { scope } = await response.json();
  return scope === 'farm' ? 'Cleared here. The other nodes follow within seconds.' : 'Cleared on this node.';
});

plot(shownReports());
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, INTERVAL));
  if (!document.hidden) await refresh();
}

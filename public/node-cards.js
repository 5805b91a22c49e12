import { request } from './api.js';
import { announce, confirmDone } from './notices.js';

const nodes = document.querySelector('#nodes');

export const shownCards = () => [...nodes.children];
export const reportOf = (card) => JSON.parse(card.dataset.report);

/** A card that has not changed stays in place, so that its button keeps the focus and a click on it is not lost. */
export function showCards(fetched) {
  const shown = shownCards();
  const cards = fetched.map((card) => shown.find((old) => old.isEqualNode(card)) ?? card);
  for (const old of shown) if (!cards.includes(old)) old.remove();
  for (const [index, card] of cards.entries())
    if (nodes.children[index] !== card) nodes.insertBefore(card, nodes.children[index] ?? null);
}

/** For a node of which nothing is known just now. */
export function doubt(card) {
  const badge = card.querySelector('[data-health]');
  badge.dataset.health = badge.textContent = 'unknown';
  card.querySelector('.removal')?.remove();
}

nodes.addEventListener('click', async ({ target }) => {
  const removal = target.closest('button')?.closest('.removal');
  if (!removal || removal.ariaBusy) return;
  const card = removal.closest('[data-report]');
  const { name } = reportOf(card);
  removal.ariaBusy = 'true';
  try {
    await request(`/api/farm/nodes/${encodeURIComponent(name)}`, { method: 'DELETE' });
    card.remove();
    await confirmDone(`Removed ${name} from the list.`);
  } catch (error) {
    announce(error.message, { isFault: true });
    removal.ariaBusy = null;
  }
});

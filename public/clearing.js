import { requestJson } from './api.js';
import { onSubmit } from './forms.js';
import { reportOf, shownCards } from './node-cards.js';
import { counted } from './sizes.js';

/** Only the node that was asked can count its copies. A node of an earlier release gives only the scope. */
function outcomeOf({ scope, node, evicted, matched }) {
  if (matched === false) return 'No file matches, so there was nothing to clear.';
  const hasOthers = scope === 'farm' && shownCards().some((card) => reportOf(card).name !== node);
  const others = hasOthers ? ' The other nodes clear theirs within seconds, or when they are back.' : '';
  if (evicted === undefined) return `Cleared on one node.${others}`;
  if (evicted === 0) return `${node} had no copies to clear.${others}`;
  return `Cleared ${counted(evicted, 'file')} on ${node}.${others}`;
}

onSubmit('#clear', async (_, form) => {
  const filled = [...new FormData(form)].filter(([, value]) => value.trim() !== '');
  return outcomeOf(
    await requestJson('/api/cache/clear', { method: 'POST', json: Object.fromEntries(filled) }),
  );
});

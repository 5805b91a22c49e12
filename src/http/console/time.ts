import { html, type Markup } from './html.js';

/** In UTC, as the database and the API have it. A row of an existing table may have no date. */
export function timeOf(date: Date | null): Markup {
  if (!date) return html`<span class="muted">unknown</span>`;
  const moment = date.toISOString();
  const [day, time = ''] = moment.split('T');
  return html`<time datetime="${moment}">${day} <span class="muted">${time.slice(0, 8)} UTC</span></time>`;
}

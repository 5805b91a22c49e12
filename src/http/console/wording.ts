import { html, type Markup } from './html.js';

export function formatCount(count: number): string {
  return count.toLocaleString('en');
}

/** `1 file`, `1,200 files`. */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** In UTC, as the database and the API have it. A row of an existing table may have no date. */
export function timeOf(date: Date | null): Markup {
  if (!date) return html`<span class="muted">unknown</span>`;
  const moment = date.toISOString();
  const [day, time = ''] = moment.split('T');
  return html`<time datetime="${moment}">${day} <span class="muted">${time.slice(0, 8)} UTC</span></time>`;
}

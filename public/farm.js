import { base, request } from './api.js';
import { plot, plotGap } from './chart.js';
import './clearing.js';
import { say } from './forms.js';
import { doubt, reportOf, showCards, shownCards } from './node-cards.js';
import './try-it.js';

const INTERVAL = 1000;

/** A node needs up to three seconds to say that its database hangs. */
const PATIENCE = 5000;

/** After an outage every node looks down until its next heartbeat. */
const HEARTBEATS_RESUME_IN = 6000;

const DATABASE_AWAY = 'The database is away: the node gets no answer from it.';
const NODE_HUNG = 'The node is not answering.';
const NODE_AWAY = 'The node cannot be reached.';
const NO_REPORT = 'The node could not report on the farm.';
const SIGNED_OUT = 'You are signed out.';

const status = document.querySelector('#farm-status');
const signIn = document.querySelector('#sign-in-again');
const isIncomplete = status.textContent !== '';
let shownAt = new Date();
let troubledAt = -Infinity;

/** Words for what keeps the node from serving, if anything does. This route needs no sign-in, and never waits long. */
async function findTrouble() {
  const signal = AbortSignal.timeout(PATIENCE);
  const response = await fetch(`${base}/readyz`, { signal }).catch(() => undefined);
  if (!response) return signal.aborted ? NODE_HUNG : NODE_AWAY;
  const { code } = await response.json().catch(() => ({}));
  if (code === 'database-unavailable') return DATABASE_AWAY;
  // A node's own refusals have a code, so this is a balancer's.
  return response.status >= 502 && !code ? NODE_AWAY : undefined;
}

async function fetchCards() {
  const response = await request('/console/farm/nodes', { signal: AbortSignal.timeout(PATIENCE) });
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  return [...page.querySelectorAll('[data-report]')];
}

function showTrouble(words) {
  troubledAt = performance.now();
  shownCards().forEach(doubt);
  plotGap();
  const age = isIncomplete
    ? ''
    : ` These figures are out of date, from ${shownAt.toISOString().slice(11, 19)} UTC.`;
  signIn.hidden = words !== SIGNED_OUT;
  say(status, `${words}${age}${signIn.hidden ? ' This page keeps trying.' : ''}`, { isFault: true });
}

function showFarm(cards) {
  shownAt = new Date();
  if (performance.now() - troubledAt < HEARTBEATS_RESUME_IN)
    cards.filter((card) => reportOf(card).health === 'down').forEach(doubt);
  showCards(cards);
  plot(cards.map(reportOf));
  signIn.hidden = true;
  say(status, '');
}

async function refresh() {
  const trouble = await findTrouble();
  if (trouble) return showTrouble(trouble);
  try {
    const cards = await fetchCards();
    // A proxy's own sign-in page would have none.
    if (cards.length === 0) showTrouble(NO_REPORT);
    else if (isIncomplete) location.reload();
    else showFarm(cards);
  } catch (error) {
    showTrouble(error.status === 401 ? SIGNED_OUT : NO_REPORT);
  }
}

if (isIncomplete) plotGap();
else plot(shownCards().map(reportOf));
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, INTERVAL));
  if (!document.hidden) await refresh();
}

import type { Request } from 'express';
import { has, requireRight, type Account } from '../../auth/access.js';
import { hasCode } from '../../blob/errors.js';
import { counted, formatCount, formatSize } from '../../blob/quantities.js';
import type { FileService } from '../../files/file-service.js';
import type { Farm } from '../../maintenance/farm.js';
import { nodesAtOdds, type NodeReport, type Usage } from '../../metrics/report.js';
import { perTier, TIERS, type PerTier, type Tier } from '../../metrics/tiers.js';
import { principalOf } from '../credentials.js';
import { scriptedForm } from './forms.js';
import { html, type Markup } from './html.js';
import type { Page } from './layout.js';
import { sourcesPanel } from './sources-panel.js';
import { timeOf } from './time.js';
import { tryItPanel } from './try-it.js';

const TIER_NAMES: Record<Tier, string> = {
  client: 'Browser',
  memory: 'Memory',
  disk: 'Disk',
  database: 'Database',
};

export interface FarmPageParts {
  readonly farm: Farm;
  readonly files: FileService;
  /** Fails within seconds if the database is away. */
  readonly requireDatabase: () => Promise<void>;
}

export async function farmPage(
  { farm, files, requireDatabase }: FarmPageParts,
  request: Request,
): Promise<Page> {
  const account = principalOf(request);
  requireRight(account, 'monitor');
  try {
    await requireDatabase();
  } catch (error) {
    // Its script loads the whole page when the database is back.
    if (hasCode(error, 'database-unavailable')) return pageOf(error.message, html``, chartPanel());
    throw error;
  }
  const { scope, nodes } = await farm.report();
  const reach = scope === 'farm' ? 'every node' : 'this node';
  const panels = html`${scope === 'node' && html`<p class="muted">Nodes that serve an existing table cannot see each other.</p>`}
    ${files.sources.all.length > 0 && (await sourcesPanel(files.sources.all))}
    <div class="columns with-script">
      ${has(account, 'list') && has(account, 'read') && (await tryItPanel(files, request))}
      <div class="stack">${chartPanel()} ${has(account, 'administer') && clearingPanel(reach)}</div>
    </div>`;
  return pageOf('', nodeCards(nodes, account), panels);
}

function pageOf(trouble: string, cards: Markup, panels: Markup): Page {
  const body = html`<h1>Farm</h1>
    <div class="trouble">
      <p id="farm-status" role="status" class="${trouble && 'fault'}">${trouble}</p>
      <a id="sign-in-again" class="button" href="" hidden>Sign in</a>
    </div>
    <div id="nodes" class="nodes">${cards}</div>
    ${panels}`;
  return { title: 'Farm', section: 'Farm', script: 'farm', body };
}

/** The part of the page that its script fetches again and again. */
export function nodeCards(nodes: readonly NodeReport[], viewer: Account): Markup {
  return html`${nodes.map((node) => nodeCard(node, nodesAtOdds(node, nodes), has(viewer, 'administer')))}`;
}

function nodeCard(node: NodeReport, atOdds: readonly string[], mayRemove: boolean): Markup {
  const { name, health, hits, lastSeenDate } = node;
  const [event, date] = health === 'down' ? ['last seen', lastSeenDate] : ['since', node.startedDate];
  return html`<section class="card stack" data-report="${JSON.stringify(node)}">
    <div>
      <div class="row spread">
        <h2>${name}</h2>
        <span class="badge" data-health="${health}">${health}</span>
      </div>
      <small class="muted">
        ${node.version} · ${counted(node.workers, 'worker')} · ${event} ${timeOf(new Date(date))}
      </small>
    </div>
    ${atOdds.length > 0 && html`<p class="fault">Its token differs from that of ${atOdds.join(', ')}, so links and sign-ins fail at random.</p>`}
    ${tierFigures(hits)} ${usageOf('Memory', node.memory)} ${usageOf('Cache folder', node.disk)}
    ${health === 'down' && mayRemove && removalOf(name)}
  </section>`;
}

function removalOf(name: string): Markup {
  return html`<div class="row removal with-script">
    <small class="grow muted">If it comes back, it is listed again.</small>
    <button>Remove<span class="unseen"> ${name}</span></button>
  </div>`;
}

function tierFigures(figures: PerTier): Markup {
  const items = TIERS.map(
    (tier) =>
      html`<div data-tier="${tier}">
        <dt>${TIER_NAMES[tier]}</dt>
        <dd>${formatCount(figures[tier])}</dd>
      </div>`,
  );
  return html`<dl class="tiers">${items}</dl>`;
}

function usageOf(label: string, { files, bytes, limit }: Usage): Markup {
  const use =
    limit === 0 ? 'off' : `${counted(files, 'file')} · ${formatSize(bytes)} of ${formatSize(limit)}`;
  return html`<div class="usage">
    <span>${label}</span> <span class="muted">${use}</span>
    <progress value="${bytes}" max="${Math.max(limit, 1)}" aria-hidden="true"></progress>
  </div>`;
}

function chartPanel(): Markup {
  return html`<section id="chart" class="card stack">
    <h2>Answers a second, by tier</h2>
    <div class="plot">
      <small class="muted" data-top></small>
      <svg viewBox="0 0 60 100" preserveAspectRatio="none" role="img" aria-label="The last minute">
        ${TIERS.map((tier) => html`<path data-tier="${tier}" />`)}
      </svg>
      <small class="row spread muted"><span>A minute ago</span> <span>Now</span></small>
    </div>
    ${tierFigures(perTier(() => 0))}
  </section>`;
}

function clearingPanel(reach: string): Markup {
  const fields = html`<label class="grow"
      >Type <input name="contentType" placeholder="any, or image/*"
    /></label>
    <label class="grow">Modified before <input type="date" name="before" /></label>
    <label class="grow">FileGuid <input name="fileGuid" placeholder="any" /></label>
    <button>Clear</button>`;
  return html`<section class="card stack">
    <div>
      <h2>Clear the cache</h2>
      <p class="muted">Drops copies on ${reach}, to free space. A changed file needs no clearing.</p>
    </div>
    ${scriptedForm('clear', fields)}
  </section>`;
}

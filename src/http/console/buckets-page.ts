import type { Request } from 'express';
import { has, isTiedToBucket, type Account } from '../../auth/access.js';
import type { BucketRecord } from '../../blob/bucket.js';
import { DEFAULT_BUCKET } from '../../blob/location.js';
import { counted, DAY, formatSize, GB, HOUR, KB, MB, SECOND } from '../../blob/quantities.js';
import type { FileService } from '../../files/file-service.js';
import { principalOf } from '../credentials.js';
import { callerOf } from '../transport/hang-up.js';
import { factsOf } from './facts.js';
import { confirmation, scriptedForm } from './forms.js';
import { html, part, type Markup } from './html.js';
import type { Page } from './layout.js';
import { folderUrl, homeIn } from './places.js';

const SIZE_UNITS = { GB, MB, KB };
const TIME_UNITS = { d: DAY / SECOND, h: HOUR / SECOND };

export async function bucketsPage(files: FileService, request: Request): Promise<Page> {
  const account = principalOf(request);
  const buckets = await files.buckets.list(account, request.res && callerOf(request.res));
  const mayCreate = files.isWritable && hasSay(account, 'write');
  const cards = buckets.map((bucket) => cardOf(bucket, account, request.baseUrl));
  const body = html`<h1>Buckets</h1>
    <div class="columns">
      <div class="stack">
        ${part('buckets', cards.length > 0 ? cards : html`<p class="card muted">This key's bucket no longer exists.</p>`)}
      </div>
      ${mayCreate && newBucketPanel()}
    </div>
    ${hasSay(account, 'delete') && confirmation('remove', 'Delete', 'Only a bucket without files can be deleted.')}`;
  return { title: 'Buckets', section: 'Buckets', script: 'buckets', body };
}

function hasSay(account: Account, permission: 'write' | 'delete'): boolean {
  return has(account, permission) && !isTiedToBucket(account);
}

function cardOf(bucket: BucketRecord, account: Account, base: string): Markup {
  const { name, maxFileSize, quota, contentTypes, keepHistory } = bucket;
  const hasSettings = name !== DEFAULT_BUCKET && !bucket.readOnly;
  const removal = html`<button class="danger with-script" data-remove="${name}">Delete…</button>`;
  const facts = factsOf({
    Source: bucket.readOnly && 'An existing table, served where it stands',
    Use: bucket.files !== null && `${counted(bucket.files, 'file')}, ${formatSize(bucket.bytes ?? 0)}`,
    Quota: quota !== null && formatSize(quota),
    'Largest file': maxFileSize !== null && formatSize(maxFileSize),
    Types: contentTypes.join(', '),
    History: keepHistory !== null && exactly(keepHistory, TIME_UNITS).replace(/\d$/, '$&s'),
  });
  return html`<section class="card stack" data-bucket="${name}">
    <div class="row spread">
      <h2 class="grow"><a href="${folderUrl(base, homeIn(account, name))}">${name}</a></h2>
      ${bucket.readOnly && html`<span class="badge">Read-only</span>`}
      ${bucket.private && html`<span class="badge">Private</span>`}
      ${hasSettings && hasSay(account, 'delete') && removal}
    </div>
    ${facts} ${hasSettings && hasSay(account, 'write') && settingsOf(bucket)}
  </section>`;
}

function settingsOf(bucket: BucketRecord): Markup {
  const field = (label: string, name: string, value: string, placeholder: string): Markup =>
    html`<label class="half"
      >${label} <input name="${name}" value="${value}" placeholder="${placeholder}"
    /></label>`;
  const fields = html`${field('Quota', 'quota', exactly(bucket.quota, SIZE_UNITS), 'Such as 10GB')}
    ${field('Largest file', 'maxFileSize', exactly(bucket.maxFileSize, SIZE_UNITS), 'Such as 20MB')}
    ${field('Types', 'contentTypes', bucket.contentTypes.join(', '), 'Such as image/*')}
    ${field('Keep history for', 'keepHistory', exactly(bucket.keepHistory, TIME_UNITS), 'Such as 30d')}
    ${privacyBox(bucket.private)} <button name="save">Save</button>`;
  return html`<details id="details-${bucket.name}" class="with-script">
    <summary>Settings</summary>
    ${scriptedForm(`settings-${bucket.name}`, fields)}
  </details>`;
}

function newBucketPanel(): Markup {
  const fields = html`<label class="whole">
      Name <input name="name" minlength="3" maxlength="63" autocapitalize="off" required />
    </label>
    ${privacyBox(false)} <button class="primary">Create bucket</button>`;
  return html`<section class="card stack">
    <h2>New bucket</h2>
    <noscript><p class="muted">Making a bucket here takes JavaScript.</p></noscript>
    ${scriptedForm('new-bucket', fields)}
  </section>`;
}

function privacyBox(isChecked: boolean): Markup {
  return html`<label class="check whole">
    <input type="checkbox" name="private" ${isChecked && 'checked'} />New files are private
  </label>`;
}

/** In the largest unit that needs no rounding, so that saving a form does not shift a limit that it shows. */
function exactly(amount: number | null, units: Record<string, number>): string {
  if (amount === null) return '';
  const [unit, size] = Object.entries(units).find(([, one]) => amount > 0 && amount % one === 0) ?? ['', 1];
  return `${amount / size}${unit}`;
}

import { isGuarded, may } from '../../auth/access.js';
import { isHeaderValue, STORED_HEADERS } from '../../blob/attributes.js';
import { parseContentType } from '../../blob/content-type.js';
import { andThen } from '../../blob/eventual.js';
import { secondOf, type ByteRange, type FileVersion } from '../../blob/model.js';
import type { Opened } from '../../files/file-service.js';
import type { Tier } from '../../metrics/tiers.js';
import { decide, type Decision } from '../../protocol/decision.js';
import { Head, SANDBOX } from '../../protocol/head.js';
import { formatHttpDate } from '../../protocol/http-date.js';
import { formatRange } from '../../protocol/ranges.js';
import { isActiveType, storedHeadersOf, typeIfUtf8, typeOf } from '../../protocol/representation.js';
import { S3Error } from '../../protocol/s3/errors.js';
import type { Validators } from '../../protocol/validators.js';
import type { NumberedPart } from '../../store/uploads.js';
import { sendBody } from '../download/send-body.js';
import { callerOf } from '../transport/hang-up.js';
import { ResponseReply } from '../transport/response-reply.js';
import { conditionFailed, conditionsIn, dateOfFile, quotedTag, s3ValidatorsOf } from './conditions.js';
import { checksumHeadersOf, etagOf, metadataHeadersOf } from './details.js';
import type { Exchange } from './exchange.js';
import { openObject } from './open.js';
import { bytesOfText } from './request.js';

type Headers = Record<string, string>;

interface Described extends Validators {
  readonly forRevalidation: Headers;
  readonly forBody: Headers;
  /** What the application has noted of a file does not become public with its bytes. */
  readonly forReaders: Headers;
}

interface ChosenPart {
  readonly range: ByteRange;
  readonly count: number;
  readonly part: NumberedPart | undefined;
}

const described = new WeakMap<FileVersion, Described>();

/** GetObject and HeadObject. */
export function getObject(exchange: Exchange): Promise<void> {
  const { request, parts } = exchange;
  const startedAt = performance.now();
  const overrides = overridesOf(exchange);
  const number = request.count('partNumber');
  if (number !== undefined && request.fields.has('range'))
    throw new S3Error('InvalidRequest', 'Give either Range or partNumber, not both.');
  return openObject(exchange, request.location, request.query.get('versionId'), async (opened) => {
    const chosen =
      number === undefined
        ? undefined
        : partOf(opened, await parts.files.multipart.partsOfFile(opened.file), number);
    await answer(exchange, opened, { overrides, chosen, startedAt });
  });
}

async function answer(
  exchange: Exchange,
  opened: Opened,
  { overrides, chosen, startedAt }: { overrides: Headers; chosen: ChosenPart | undefined; startedAt: number },
): Promise<undefined> {
  const { request, response, identity } = exchange;
  const { files, meters, budgets, cacheStatus, idleTimeout } = exchange.parts;
  const { file } = opened;
  const description = describe(file);
  const decision = decisionOn(exchange, description, file.content.size, chosen);
  const headers: Headers = { vary: 'Origin', 'x-content-type-options': 'nosniff' };
  // A browser would otherwise guess how long it may keep the file. A program would copy the header to other files.
  const mayBeBrowser = identity?.isPresigned !== false;
  const guarded = isGuarded(exchange, file, opened.isCalledPublic);
  if (mayBeBrowser) headers['cache-control'] = guarded ? 'private, no-cache' : 'no-cache';
  Object.assign(headers, description.forRevalidation, 'range' in decision && description.forBody);
  const textType = mayBeBrowser && 'range' in decision && typeIfUtf8(file);
  if (textType && (await files.charsets.isUtf8(file, callerOf(response)))) headers['content-type'] = textType;
  Object.assign(headers, overrides);
  // The host may have gone by a cookie, so no shared cache may keep the answer, whatever the file says.
  if (exchange.askHost && !identity && guarded) headers['cache-control'] = 'private, no-cache';
  if ('range' in decision) {
    const { start, end } = decision.range;
    if (identity && may(identity.account, 'read', file)) Object.assign(headers, description.forReaders);
    if (isActiveType(headers['content-type'] ?? '')) headers['content-security-policy'] = SANDBOX;
    if (decision.status === 206) headers['content-range'] = formatRange(decision.range, file.content.size);
    if (chosen?.part) headers['x-amz-mp-parts-count'] = String(chosen.count);
    const checksum = chosen?.part
      ? chosen.part.digests.checksum
      : end - start === file.content.size
        ? file.digests?.checksum
        : undefined;
    if (chosen?.part ?? request.fields.get('x-amz-checksum-mode')?.toUpperCase() === 'ENABLED')
      Object.assign(headers, checksumHeadersOf(checksum, file.digests?.checksum));
    headers['content-length'] = String(end - start);
  }

  const reply = new ResponseReply(response, idleTimeout);
  const writeHead = (tier: Tier): void => {
    headers['Cache-Status'] = cacheStatus(tier, opened.relaxedBy);
    const list: string[] = [];
    for (const name in headers) list.push(name, headers[name] ?? '');
    reply.writeHead(new Head(decision.status, list));
    meters.hits[tier]++;
    meters.latency.observe((performance.now() - startedAt) / 1000);
  };
  // The last part of a file may be empty, and the caches have no answer for an empty range.
  const isEmptyPart = chosen !== undefined && chosen.range.start === chosen.range.end;
  if (!('range' in decision) || request.method === 'HEAD' || isEmptyPart) {
    writeHead('range' in decision ? await files.tierOf(opened) : 'client');
    reply.end();
    return;
  }
  const { range } = decision;
  const resume = (rest: ByteRange): ReturnType<typeof files.resume> => files.resume(opened, rest, reply);
  const sending = { reply, range, memory: budgets.responses, bytesSent: meters.bytesSent, writeHead, resume };
  return andThen(files.read(opened, range, reply), (body) => sendBody(body, sending));
}

function describe(file: FileVersion): Described {
  let description = described.get(file);
  if (!description) {
    const { 'cache-control': cacheControl, expires, ...others } = storedHeadersOf(file);
    description = {
      ...s3ValidatorsOf(file),
      forRevalidation: {
        etag: etagOf(file),
        'last-modified': formatHttpDate(secondOf(dateOfFile(file))),
        ...(cacheControl && { 'cache-control': cacheControl }),
        ...(expires && { expires }),
      },
      forBody: {
        'content-type': typeOf(file),
        'accept-ranges': 'bytes',
        ...others,
      },
      forReaders: metadataHeadersOf(file),
    };
    described.set(file, description);
  }
  return description;
}

function decisionOn(
  { request }: Exchange,
  validators: Validators,
  size: number,
  chosen: ChosenPart | undefined,
): Decision {
  const { fields } = request;
  const range = fields.get('range');
  const ifRange = fields.get('if-range');
  const headers = {
    ...conditionsIn(fields),
    range,
    'if-range': ifRange?.includes(' ') ? ifRange : quotedTag(ifRange),
  };
  // S3 heeds Range in a HEAD too.
  const decision = decide({ method: 'GET', headers }, validators, size);
  if (decision.status === 412) throw conditionFailed();
  if (decision.status === 304) return decision;
  if (decision.status === 416 || (size === 0 && /^bytes=\d/.test(range ?? '')))
    throw new S3Error('InvalidRange', `The range lies outside the file's ${size} bytes.`);
  return chosen
    ? { status: chosen.range.end > chosen.range.start ? 206 : 200, range: chosen.range }
    : decision;
}

/** Parts are counted from 1, whatever numbers they were uploaded under. A file that came whole is its own first. */
function partOf({ file }: Opened, parts: readonly NumberedPart[], number: number): ChosenPart {
  const part = parts[number - 1];
  if (!part && number !== 1) throw new S3Error('InvalidPart', `The file has no part ${number}.`);
  const start = parts.slice(0, number - 1).reduce((sum, { content }) => sum + content.size, 0);
  return { range: { start, end: start + (part ?? file).content.size }, count: parts.length, part };
}

function overridesOf({ request, identity }: Exchange): Headers {
  const overrides: Headers = {};
  for (const name of request.query.size > 0 ? ['content-type', ...STORED_HEADERS] : []) {
    const text = request.query.get(`response-${name}`);
    if (!text) continue;
    // Or anyone could have a public file sent as another type.
    if (!identity) throw new S3Error('InvalidRequest', `response-${name} needs a signed request.`);
    const value = name === 'content-type' ? parseContentType(text) : bytesOfText(text);
    if (!isHeaderValue(value))
      throw new S3Error('InvalidArgument', `response-${name} must be one line of text.`);
    overrides[name] = value;
  }
  return overrides;
}

import { quoted } from '../../blob/errors.js';
import { badAddress, parsePort } from '../bad-address.js';
import { parseServerUrl } from '../server/url.js';

const SSL_MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
export type SslMode = (typeof SSL_MODES)[number];

/** Other spellings: libpq's, and those of Node's driver. */
const SSL_SYNONYMS = new Map<string, SslMode>([
  ['allow', 'prefer'],
  ['no-verify', 'require'],
  ['true', 'verify-full'],
  ['false', 'disable'],
]);

/** With libpq's names and meanings. */
const OPTIONS = [
  'host',
  'port',
  'user',
  'password',
  'dbname',
  'ssl',
  'sslmode',
  'sslrootcert',
  'sslcert',
  'sslkey',
  'channel_binding',
  'application_name',
  'options',
] as const;

/** These ask for what blobfarm does anyway, or for a limit that it sets itself. */
const IGNORED = ['connect_timeout', 'target_session_attrs', 'pgbouncer', 'uselibpqcompat', 'client_encoding'];

export interface PostgresAddress {
  readonly engine: 'postgres';
  /** A name, an IP address, or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string;
  readonly sslMode: SslMode;
  /** Paths of PEM files. */
  readonly sslFiles: Readonly<Record<'ca' | 'cert' | 'key', string | undefined>>;
  readonly channelBinding: boolean;
  readonly applicationName: string;
  /** Server settings, such as `-c search_path=files`. */
  readonly options: string | undefined;
}

export function parsePostgresUrl(text: string): PostgresAddress {
  const url = parseServerUrl(text);
  const options: Partial<Record<(typeof OPTIONS)[number], string>> = {};
  for (const [name, value] of url.options) {
    const known = OPTIONS.find((option) => option === name);
    if (known) options[known] = value;
    else if (!IGNORED.includes(name)) {
      throw badAddress(`has the option ${quoted(name)}; blobfarm takes ${OPTIONS.join(', ')}`);
    }
  }
  const database = options.dbname ?? url.database;
  if (!database) throw badAddress('names no database, as in postgres://user:password@host/database');

  const { sslrootcert, sslcert: cert, sslkey: key } = options;
  const impliedMode = (sslrootcert ?? cert) ? 'verify-full' : 'disable';
  const sslMode = parseSslMode(options.sslmode ?? options.ssl ?? impliedMode);
  const ca = sslrootcert === 'system' ? undefined : sslrootcert;
  if (sslMode === 'verify-ca' && !ca) throw badAddress('has sslmode=verify-ca, which needs sslrootcert=FILE');
  return {
    engine: 'postgres',
    host: options.host || url.host || 'localhost',
    port: options.port ? parsePort(options.port) : (url.port ?? 5432),
    user: options.user || url.user || undefined,
    password: options.password || url.password || undefined,
    database,
    sslMode,
    sslFiles: { ca, cert, key },
    channelBinding: options.channel_binding !== undefined && options.channel_binding !== 'disable',
    applicationName: options.application_name ?? 'blobfarm',
    options: options.options,
  };
}

function parseSslMode(text: string): SslMode {
  const mode = SSL_MODES.find((name) => name === text) ?? SSL_SYNONYMS.get(text);
  if (!mode) throw badAddress(`has an sslmode that is not one of ${SSL_MODES.join(', ')}`);
  return mode;
}

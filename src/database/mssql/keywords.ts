import { quoted } from '../../blob/errors.js';
import { badAddress } from '../bad-address.js';
import { misplacedText, type Keywords } from './connection-string.js';

/** Each setting with its spellings in SqlClient and in Node's driver, in lower case and without spaces. */
const HONOURED = {
  server: ['server', 'datasource', 'address', 'addr', 'networkaddress'],
  instance: ['instance', 'instancename'],
  database: ['database', 'initialcatalog'],
  user: ['userid', 'uid', 'user'],
  password: ['password', 'pwd'],
  encrypt: ['encrypt'],
  trustServerCertificate: ['trustservercertificate'],
  hostNameInCertificate: ['hostnameincertificate'],
  multiSubnetFailover: ['multisubnetfailover'],
  applicationName: ['applicationname', 'app', 'appname'],
} as const;

export type Settings = Partial<Record<keyof typeof HONOURED, string>>;

/** These tune the pool and the timeouts of .NET, where blobfarm has its own, or change nothing for it. */
const IGNORED = `
  async asynchronousprocessing commandtimeout connectionlifetime connectionreset connectiontimeout
  connectretrycount connectretryinterval connecttimeout currentlanguage enlist ipaddresspreference language
  loadbalancetimeout maxpoolsize minpoolsize multipleactiveresultsets packetsize persistsecurityinfo
  poolblockingperiod pooling provider replication requesttimeout timeout transactionbinding
  transparentnetworkipresolution typesystemversion workstationid wsid`.split(/\s+/);

const OFF = /^(false|no|disabled|)$/i;
const SQL_LOGIN = 'Give the User ID and Password of a SQL Server login';

/** What cannot be honoured: the spellings, the values that ask for nothing, and what to do instead. */
const REFUSED: readonly (readonly [spellings: string[], harmless: RegExp, advice: string])[] = [
  [['integratedsecurity', 'trusted_connection'], OFF, SQL_LOGIN],
  [['authentication'], /^sql ?password$/i, SQL_LOGIN],
  [
    ['attachdbfilename', 'initialfilename', 'extendedproperties'],
    OFF,
    'Attach the file, and name its database',
  ],
  [['userinstance', 'contextconnection'], OFF, 'Name a server that listens on TCP'],
  [['networklibrary', 'network', 'net'], /^dbmssocn$/i, 'Only TCP is spoken'],
  [['failoverpartner'], OFF, "Name an availability group's listener as the server"],
  [['applicationintent'], /^readwrite$/i, 'A secondary replica can lag behind, and so serve stale files'],
  [['columnencryptionsetting'], OFF, 'Always Encrypted columns cannot be read'],
  [['servercertificate'], OFF, 'Name the certificate in NODE_EXTRA_CA_CERTS'],
];

/** Of a keyword that comes twice the last counts, as in .NET. */
export function settingsOf(keywords: Keywords): Settings {
  const settings: Settings = {};
  let previous: string | undefined;
  for (const [keyword, value] of keywords) {
    const spelling = keyword.toLowerCase().replaceAll(' ', '');
    const setting = Object.entries<readonly string[]>(HONOURED).find(([, all]) =>
      all.includes(spelling),
    )?.[0];
    const refusal = REFUSED.find(([spellings]) => spellings.includes(spelling));
    if (setting) settings[setting as keyof Settings] = value;
    else if (refusal && !refusal[1].test(value)) {
      throw badAddress(`asks for ${keyword}, which blobfarm cannot honour. ${refusal[2]}`);
    } else if (!refusal && !IGNORED.includes(spelling)) {
      // It could be the rest of the password, which no message may repeat.
      throw previous === 'password'
        ? misplacedText()
        : badAddress(`has the unknown keyword ${quoted(keyword)}`);
    }
    previous = setting;
  }
  return settings;
}

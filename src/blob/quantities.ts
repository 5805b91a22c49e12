export const KB = 1024;
export const MB = 1024 * KB;
export const GB = 1024 * MB;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const SIZE_UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(b|bytes?)?$/, 1],
  [/^k(i?b)?$/, KB],
  [/^m(i?b)?$/, MB],
  [/^g(i?b)?$/, GB],
  [/^t(i?b)?$/, 1024 * GB],
];

const DURATION_UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, SECOND],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
];

function parseQuantity(text: string, units: typeof SIZE_UNITS): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  if (amount === undefined) return undefined;
  if (Number(amount) === 0 && unit === '') return 0;
  const factor = units.find(([spelling]) => spelling.test(unit))?.[1];
  if (factor === undefined) return undefined;
  const value = Math.round(Number(amount) * factor);
  return Number.isSafeInteger(value) ? value : undefined;
}

/** Bytes from `64MB`, `1.5 GiB` or `4096`. KB, MB and GB count in 1024s. */
export function parseSize(text: string): number | undefined {
  return parseQuantity(text, SIZE_UNITS);
}

/** Milliseconds from `500ms`, `90 s` or `7d`. Only zero may go without a unit. */
export function parseDuration(text: string): number | undefined {
  return parseQuantity(text, DURATION_UNITS);
}

/** Seconds from `600`, `1.5` or `10m`. */
export function parseSeconds(text: string): number | undefined {
  const milliseconds = parseDuration(text) ?? parseDuration(/\d\s*$/.test(text) ? `${text}s` : '');
  return milliseconds === undefined ? undefined : milliseconds / SECOND;
}

export function formatSize(bytes: number): string {
  const units = ['bytes', 'KB', 'MB', 'GB', 'TB'];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return bytes === 1 ? '1 byte' : `${Number((bytes / KB ** power).toFixed(1))} ${units[power] ?? ''}`;
}

export function formatCount(count: number): string {
  return count.toLocaleString('en');
}

/** `1 file`, `1,200 files`. */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

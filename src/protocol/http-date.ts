const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
const TIME = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)`;

// RFC 9110 §5.6.7: IMF-fixdate, RFC 850 and asctime. `Date.parse` would also take "1" and "tag 2024".
const FORMS = [
  new RegExp(String.raw`^[A-Z][a-z]{2}, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) ${TIME} GMT$`),
  new RegExp(String.raw`^[A-Z][a-z]{2,5}day, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) ${TIME} GMT$`),
  new RegExp(String.raw`^[A-Z][a-z]{2} (?<month>\w{3}) (?<day>[ \d]\d) ${TIME} (?<year>\d{4})$`),
];

/** Seconds since 1970, or undefined for anything that is not an HTTP date. */
export function parseHttpDate(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const fields = FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  const month = MONTHS.indexOf(fields?.month ?? '?') / 3;
  if (!fields || !Number.isInteger(month)) return undefined;
  const [day, hour, minute, second] = [fields.day, fields.hour, fields.minute, fields.second].map(Number);
  const written = Number(fields.year);
  const year = fields.year?.length === 2 ? written + (written < 70 ? 2000 : 1900) : written;
  const date = new Date(Date.UTC(year, month, day, hour, minute, second));
  const exists = date.getUTCDate() === day && date.getUTCHours() === hour && date.getUTCMinutes() === minute;
  return exists ? date.getTime() / 1000 : undefined;
}

export function formatHttpDate(second: number): string {
  return new Date(second * 1000).toUTCString();
}

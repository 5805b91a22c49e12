import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseFileName } from '../../../src/blob/file-name.js';
import { parseTableSettings } from '../../../src/store/existing/table-settings.js';
import { usableContentType, usableDate, usableName } from '../../../src/store/existing/table-values.js';
import { SEEDED } from '../../blob/seeded.js';

describe("another program's values", () => {
  it('always give a name that could be stored, and a type that is safe in a header', () => {
    const text = fc.option(
      fc.string({
        unit: fc.oneof(
          fc.constantFrom('a/b', ';', '\r\n', ' ', '\ud800'),
          fc.string({ unit: 'binary', maxLength: 90, size: 'max' }),
        ),
      }),
    );
    const property = fc.property(text, text, (storedName, storedType) => {
      const name = usableName(storedName, 'fallback');
      expect(parseFileName(name)).toBe(name);
      validateHeaderValue('Content-Type', usableContentType(storedType, name));
    });
    fc.assert(property, SEEDED);
  });

  const WORD = 'application/vnd.openxmlformats-officedocument.wordprocessingml.document';
  it.for([
    ['image/gif   ', 'a.png', 'image/gif'],
    ['text/plain; name=résumé', 'a.png', 'text/plain'],
    ['jpg', 'a.JPG', 'image/jpeg'],
    ['application/octet-stream', 'a.pdf', 'application/pdf'],
    [WORD.slice(0, 50), 'a.docx', WORD],
    [null, 'html', 'application/octet-stream'],
  ])('give the type %s of %s as %s', ([stored, name, type]) => {
    expect(usableContentType(stored, name)).toBe(type);
  });

  it.for([
    ['2020-02-03 05:05:06', '2020-02-03T04:05:06Z'],
    ['2020-02-03 06:05:06.9999999 +02:00', '2020-02-03T04:05:06.999Z'],
    ['2020-02-03T04:05:06Z', '2020-02-03T04:05:06Z'],
    ['2020-02-03', '2020-02-02T23:00:00Z'],
    ['1580702706', '2020-02-03T04:05:06Z'],
    ['1580702706123', '2020-02-03T04:05:06.123Z'],
    ['637162995060000000', '2020-02-03T04:05:06Z'],
    ['2458882.75', '2020-02-03T06:00:00Z'],
    ['infinity', null],
    ['04:05:06', null],
    ['', null],
  ])('give the date "%s" as %s', ([stored, date]) => {
    expect(usableDate(stored, parseTableSettings('t', '', '+01:00').zone)).toEqual(date && new Date(date));
  });
});

describe('the settings of a table', () => {
  it('take any name in brackets or quotes', () => {
    const names = fc.string({ unit: fc.constantFrom(...'a .,=[]"é'), minLength: 1 });
    const quote = fc.constantFrom(
      (name) => `[${name.replaceAll(']', ']]')}]`,
      (name) => `"${name.replaceAll('"', '""')}"`,
    );
    const property = fc.property(names, names, quote, (one, two, quoted) => {
      expect(
        parseTableSettings(
          `${quoted(one)}.${quoted(two)}`,
          `CONTENT = ${quoted(one)} , name=${quoted(two)},`,
        ),
      ).toMatchObject({
        table: { schema: one, name: two },
        columns: { content: one, name: two },
      });
    });
    fc.assert(property, SEEDED);
  });

  it.for([
    [['Site.dbo.Files'], /--table must be/],
    [['t', 'bytes=Data'], /cannot map "bytes"; it maps fileGuid, name, content/],
    [['t', 'content=A,Data'], /--columns must look like/],
    [['t', 'content=A,content=B'], /twice/],
    [['t', '', 'Eastern Standard Time'], /--table-time-zone must be a zone such as/],
    [['t', '', 'local'], /--table-time-zone/],
  ])('refuse %j', ([settings, message]) => {
    expect(() => parseTableSettings(...settings)).toThrow(message);
  });
});

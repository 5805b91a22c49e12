import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { html } from '../../../src/http/console/html.js';

describe('the html template', () => {
  it('leaves no character of markup in a value, and loses none', () => {
    const unit = fc.constantFrom(...`<>&"'#;3 \né`);
    const keepsText = (value) => {
      const { text } = html`${value}`;
      expect(text).not.toMatch(/[<>"']|&(?!#\d+;)/);
      expect(text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))).toBe(value);
    };
    fc.assert(fc.property(fc.string({ unit }), keepsText), { seed: 1 });
  });

  it('nests templates and lists, and leaves out what is absent', () => {
    expect(html`${[html`<b>${'<'}</b>`, ['>', 0], false, null, undefined]}`.text).toBe('<b>&#60;</b>&#62;0');
  });
});

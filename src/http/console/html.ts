/** Text that is already HTML. The class is not exported, so that `html` is the only way to make any. */
class Markup {
  constructor(readonly text: string) {}
}
export type { Markup };

/** False, null and undefined leave nothing, so that `${condition && html`…`}` reads as it should. */
export type Content = Markup | string | number | false | null | undefined | readonly Content[];

/** A template whose values stay text, between tags and in quoted attributes. */
export function html(strings: TemplateStringsArray, ...values: readonly Content[]): Markup {
  // The templates' indentation would be most of a long list.
  const pieces = strings.map((text, index) => text.replace(/\n\s+/g, '\n') + render(values[index]));
  return new Markup(pieces.join(''));
}

function render(content: Content): string {
  if (content === false || content === null || content === undefined) return '';
  if (content instanceof Markup) return content.text;
  if (typeof content === 'object') return content.map(render).join('');
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A piece of a page that its script draws anew when it has changed. It must be there even while it is empty. */
export function part(name: string, content: Content): Markup {
  return html`<div data-part="${name}">${content}</div>`;
}

import axe from 'axe-core';

/** What axe finds, anything that makes the page or a card scroll sideways, and targets too small for a finger. */
export async function faultsOf(page) {
  await page.waitForLoadState();
  await page.evaluate(axe.source);
  return page.evaluate(async () => {
    const { violations } = await window.axe.run({ resultTypes: ['violations'] });
    const boxes = [...document.querySelectorAll('html, .card')];
    const isSmall = (control) => {
      // A click on a checkbox's label is one on the box.
      const target = control.type === 'checkbox' ? (control.closest('label') ?? control) : control;
      const { width, height } = target.getBoundingClientRect();
      return control.checkVisibility() && Math.min(width, height) < 43.9;
    };
    const controls = [...document.querySelectorAll('a, button, input, select, textarea, summary')];
    return [
      ...controls.filter(isSmall).map((control) => `under 44 pixels: ${control.outerHTML.slice(0, 80)}`),
      ...violations.flatMap(({ id, nodes }) => nodes.map(({ target }) => `${id} at ${target}`)),
      ...boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => `${box.tagName} overflows`),
    ].map((fault) => `${location.pathname}: ${fault}`);
  });
}

// What the console's tests do and look at again and again.
import { browser } from '../support/browser.js';
import { eventually } from '../support/eventually.js';

/** There, a test cannot drop files from outside, paste what a script has copied, or turn scripts off. */
export const isFirefox = browser.id === 'firefox';

export const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();

export const rowsOn = (page) => () => page.locator('td.name :is(a, strong)').allInnerTexts();

/** Waits until the line that screen readers announce has these words. */
export function confirmed(page, words) {
  const said = () => page.locator('#notice').getByRole('status').allInnerTexts();
  return eventually(() => said().then(String, String)).toContain(words);
}

/** Follows a link, and stays when the browser asks whether to leave. Resolves to the kind of its question. */
export async function triesToLeave(page, name = 'blobfarm') {
  const asked = page.waitForEvent('dialog').then((dialog) => dialog.dismiss().then(() => dialog.type()));
  // By script, which also gets past a modal dialog, and does not wait for a page that never comes.
  await page
    .locator('.masthead a', { hasText: name })
    .evaluate((link) => void setTimeout(() => link.click()));
  return asked;
}

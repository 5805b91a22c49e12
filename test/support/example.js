import { readFile } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { untilPasses } from './eventually.js';
import { launch, temporaryFolder } from './node.js';

export const EXAMPLE = fileURLToPath(new URL('../../examples/express-app.js', import.meta.url));
export const MEMBER = { authorization: `Basic ${btoa('member:secret')}` };

/** Runs the example application, and reads what it prints as its user would. `errors` resolves when it has ended. */
export async function startExample() {
  const env = { MEMBER_PASSWORD: 'secret', PORT: '0' };
  const child = launch([], { program: EXAMPLE, cwd: await temporaryFolder(), env });
  let output = '';
  child.stdout.on('data', (piece) => (output += piece));
  const [, consoleUrl, tokenFile] = await untilPasses(() => [
    ...output.match(/Console: +(\S+)\s+.* token in (.+)\n/),
  ]);
  const token = (await readFile(tokenFile, 'utf8')).trim();
  return { child, site: new URL(consoleUrl).origin, consoleUrl, token, errors: text(child.stderr) };
}

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { PROGRAM, startNode, TOKEN } from '../support/node.js';
import { folderWith } from './commands.js';

// util-linux's `script` gives the command a terminal.
test.runIf(process.platform === 'linux')(
  'on a terminal there is a bar, which leaves the results clean',
  async () => {
    const node = await startNode();
    const cwd = await folderWith({ a: Buffer.alloc(1024), b: Buffer.alloc(1024) });
    const env = { ...process.env, TERM: 'xterm', BLOBFARM_URL: node.url, BLOBFARM_TOKEN: TOKEN };
    const command = `"${process.execPath}" "${PROGRAM}" put a b`;
    const { stdout } = await promisify(execFile)('script', ['-qec', command, '/dev/null'], { cwd, env });
    expect(stdout).toMatch(/█+ 100% {2}2\/2 files {2}2 KB of 2 KB {2}.*\/s/);
    const leftOnScreen = stdout.split('\r\n').map((line) => line.split('\u001b[2K').at(-1));
    expect(leftOnScreen).toEqual([
      expect.stringMatching(/^[\w-]{36} {2}a$/),
      expect.stringMatching(/^[\w-]{36} {2}b$/),
      '',
    ]);
  },
);

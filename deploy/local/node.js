import { fileURLToPath } from 'node:url';
import { startChild } from './child.js';

const PROGRAM = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Runs `blobfarm serve` on loopback. Resolves once it listens; `onLine` gets whatever it logs after that. */
export function startNode({ name, port, cacheFolder, database, token, onLine, moreFlags = [] }) {
  const flags = [
    '--host=127.0.0.1',
    `--port=${port}`,
    `--node-name=${name}`,
    `--cache-folder=${cacheFolder}`,
    ...moreFlags,
  ];
  // Not flags, which every user of the machine can read.
  const env = {
    ...process.env,
    BLOBFARM_DATABASE: database,
    BLOBFARM_TOKEN: token,
    BLOBFARM_LOG_LEVEL: 'info',
  };

  return new Promise((resolve, reject) => {
    const early = [];
    let hear = (line) => {
      if (!line.includes('"msg":"Listening."')) return void early.push(line);
      hear = onLine;
      early.forEach((earlier) => onLine(earlier));
      const { url } = JSON.parse(line);
      resolve({ ...child, name, url, port: Number(new URL(url).port) });
    };
    const child = startChild(process.execPath, [PROGRAM, 'serve', ...flags], {
      env,
      onLine: (line) => hear(line),
    });
    child.ended.then(() => reject(new Error(`${name} did not start. ${early.join('\n')}`)));
  });
}

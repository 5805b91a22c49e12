import { once } from 'node:events';
import { join } from 'node:path';
import { CORES } from '../harness/cores.js';
import { ROOT } from '../harness/programs.js';

/** Runs one of bench/programs on the servers' core. It stays up between turns, and so warms up as they do. */
async function startProgram(scope, file, ...words) {
  const command = [process.execPath, join(ROOT, 'bench/programs', file), ...words];
  const child = scope.spawn(CORES.server, command, { ipc: true });
  const reply = () => Promise.race([once(child, 'message'), child.ended.then(child.alive)]);
  await reply();
  return {
    pid: child.pid,
    async call(...message) {
      child.send(message);
      const [{ result }] = await reply();
      return result;
    },
  };
}

export async function startBareDriver(scope, { engine, address, pid }) {
  return { ...(await startProgram(scope, 'bare-driver.js', engine, address)), databasePid: pid };
}

export function startBareSharp(scope) {
  return startProgram(scope, 'bare-sharp.js');
}

/** Where and how a node stored a file, so that the bare driver can move the same chunks. */
export async function chunksOf(database, { fileGuid, size, numberOfChunks }) {
  const [{ id, length }] = await database.query(
    `SELECT ContentId AS id, ChunkSize AS length FROM BlobfarmFiles WHERE FileGuid = '${fileGuid}'`,
  );
  return { contentId: id, chunkSize: length, size, numberOfChunks };
}

import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/** A process whose output goes to `onLine`. `ended` resolves to its exit code or signal. */
export function startChild(program, parameters, { env, onLine }) {
  const child = spawn(program, parameters, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', onLine);
  child.on('error', (error) => onLine(error.message));

  const abandon = () => child.kill('SIGKILL');
  process.setMaxListeners(0).on('exit', abandon);
  const ended = new Promise((resolve) => {
    child.once('close', (code, signal) => {
      process.off('exit', abandon);
      resolve(code ?? signal);
    });
  });
  return {
    pid: child.pid,
    ended,
    signal: (name) => void child.kill(name),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return ended;
    },
  };
}

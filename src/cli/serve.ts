import cluster from 'node:cluster';
import { Command } from 'commander';
import { settingsOf, withSettings } from './flags.js';

const EXAMPLES = `
Every flag is also a variable: --cache-folder is BLOBFARM_CACHE_FOLDER.

Examples:
  blobfarm serve
  blobfarm serve --host 0.0.0.0 --database postgres://user:password@db/files --workers 4
  blobfarm serve --database "Server=db;Database=Site;User Id=web;Password=…" --table UploadBytesOfBlob`;

export function serveCommand(): Command {
  return withSettings(new Command('serve'))
    .description('run a node')
    .addHelpText('after', EXAMPLES)
    .action(async (_options, command: Command) => {
      const settings = settingsOf(command);
      // Loaded only now, so that the other commands start quickly.
      (await import('./serve/process.js')).tuneCollector();
      if (cluster.isWorker && process.env.BLOBFARM_IS_WORKER)
        await (await import('./serve/worker.js')).runWorker(settings);
      else await (await import('./serve/node.js')).runNode(settings);
    });
}

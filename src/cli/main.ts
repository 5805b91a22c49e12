#!/usr/bin/env node
import { Command } from 'commander';
import { BlobfarmError } from '../blob/errors.js';
import { packageVersion } from '../blob/package-version.js';
import { serveCommand } from './serve.js';

const program = new Command('blobfarm')
  .description('Serves the files in your SQL database from any number of web nodes, never stale.')
  .version(packageVersion())
  .addCommand(serveCommand());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof BlobfarmError)) throw error;
  process.stderr.write(`blobfarm: ${error.message}\n`);
  process.exit(1);
}

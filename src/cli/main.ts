#!/usr/bin/env node
import { Command } from 'commander';
import { packageVersion } from '../blob/package-version.js';
import { explain } from './client/failure.js';
import { complain } from './client/terminal.js';
import { serveCommand } from './serve.js';

const program = new Command('blobfarm')
  .description('Serves the files in your SQL database from any number of web nodes, never stale.')
  .version(packageVersion())
  .addCommand(serveCommand());

try {
  await program.parseAsync();
} catch (error) {
  complain(explain(error));
  process.exit(1);
}

#!/usr/bin/env node
import { Command } from 'commander';
import { packageVersion } from '../blob/package-version.js';
import { backupCommand } from './backup.js';
import { explain } from './client/failure.js';
import { complain } from './client/terminal.js';
import { copyCommand } from './copy.js';
import { serveCommand } from './serve.js';
import { sweepCommand } from './sweep.js';
import { verifyCommand } from './verify.js';

const program = new Command('blobfarm')
  .description('Serves the files in your SQL database from any number of web nodes, never stale.')
  .version(packageVersion())
  .addCommand(serveCommand())
  .addCommand(copyCommand())
  .addCommand(verifyCommand())
  .addCommand(sweepCommand())
  .addCommand(backupCommand());

try {
  await program.parseAsync();
} catch (error) {
  complain(explain(error));
  process.exit(1);
}

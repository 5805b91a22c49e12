import { clearScreenDown, moveCursor } from 'node:readline';
import { SECOND } from '../../blob/quantities.js';
import { printable, remark } from '../client/terminal.js';
import { progressLine, reportLines } from './display.js';
import type { Summary } from './tally.js';

/** Shows the figures on standard error every second: in place on a terminal, else a line at a time. Gives the way to stop. */
export function showLive(summary: () => Summary): () => void {
  const { stderr } = process;
  let drawn = 0;
  const erase = (): void => {
    if (drawn === 0) return;
    moveCursor(stderr, 0, -drawn);
    clearScreenDown(stderr);
  };
  const redraw = (): void => {
    erase();
    // A line that wrapped, or scrolled off the top, could not be erased.
    const lines = reportLines(summary()).slice(0, (stderr.rows || 24) - 1);
    for (const line of lines) remark(printable(line).slice(0, (stderr.columns || 80) - 1));
    drawn = lines.length;
  };
  const timer = setInterval(stderr.isTTY ? redraw : () => remark(progressLine(summary())), SECOND);
  return () => {
    clearInterval(timer);
    // The terminal has echoed any Ctrl-C on the last line.
    if (stderr.isTTY) stderr.cursorTo(0);
    erase();
  };
}

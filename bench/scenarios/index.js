// A scenario has a `name`, its `rows` (each a `work` with `atLeast` or `atMost`, and a `unit` unless it is a
// ratio) and `run(context)`, which gives a measurement for each row. It may name the programs that it `needs`,
// its `engines`, its own default `rounds`, and the disk `space` that it takes at full size.
import disk from './disk.js';
import warm from './warm.js';

export const SCENARIOS = [warm, disk].flat();

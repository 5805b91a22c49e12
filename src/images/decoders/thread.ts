// The entry point of a thread that decodes one picture; see decode.ts.
import { readFileSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { yieldToHits } from '../process/priority.js';
import { drawBitmap } from './bitmap-pixels.js';
import type { ThreadOrder } from './decode.js';
import { drawHeic } from './heic-pixels.js';
import { Raster } from './raster.js';

// Elsewhere this would slow the whole process.
if (process.platform === 'linux') yieldToHits(0);

const order = workerData as ThreadOrder;
const bytes = typeof order.input === 'string' ? readFileSync(order.input) : Buffer.from(order.input.buffer);
const raster = new Raster(order.layout, order.shrink);
if ('bitmap' in order) drawBitmap(order.bitmap, bytes, raster);
else drawHeic(order.heicArea, bytes, raster);
const tiff = raster.toTiff();
parentPort?.postMessage(tiff, [tiff]);

import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { MB } from '../../blob/quantities.js';
import type { Area } from '../geometry.js';
import type { Source } from '../source.js';
import type { Bitmap } from './bitmap.js';
import type { Layout } from './raster.js';

const THREAD_COST = 12 * MB;

export type Decoding = { readonly layout: Layout } & (
  { readonly bitmap: Bitmap } | { readonly heicArea: Area }
);

export type ThreadOrder = Decoding & { readonly input: Uint8Array | string; readonly shrink: number };

/** The thread has a copy of the source. */
export function costOfThread(sourceSize: number): number {
  return THREAD_COST + sourceSize;
}

/**
 * Gives a TIFF, once the thread has ended and its memory is free. A resizing process needs the thread too, since its
 * main one must stay free to watch the memory.
 */
export function decodeInThread({ input }: Source, decoding: Decoding, shrink: number): Promise<Buffer> {
  // A message would copy all of the pooled buffer that these bytes are a part of.
  const { profile } = decoding.layout;
  const layout = { ...decoding.layout, profile: profile && new Uint8Array(profile) };
  const own = typeof input === 'string' ? input : new Uint8Array(input);
  // Resolved through package.json, because a thread can only run the compiled file.
  const thread = new Worker(createRequire(import.meta.url).resolve('#decoder-thread'), {
    execArgv: [],
    workerData: { ...decoding, layout, input: own, shrink } satisfies ThreadOrder,
    transferList: typeof own === 'string' ? [] : [own.buffer],
  });
  return new Promise((resolve, reject) => {
    let tiff: ArrayBuffer | undefined;
    thread.once('message', (made: ArrayBuffer) => (tiff = made));
    thread.once('error', reject);
    thread.once('exit', () =>
      tiff ? resolve(Buffer.from(tiff)) : reject(new Error('The decoder gave up.')),
    );
  });
}

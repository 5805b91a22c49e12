// The system calls that Node lacks, through the optional package koffi.
import { createRequire } from 'node:module';

const MSG_NOSIGNAL = 0x4000;
const MSG_MORE = 0x8000;
const PROT_READ = 1;
const MAP_SHARED = 1;

/** Descriptors are Node's. A socket's does not block, and a call that fails or would have to wait gives 0. */
export interface Kernel {
  /** Gives how many bytes of the file the socket took. */
  sendFile(socket: number, file: number, position: number, length: number): number;
  /** As a write, but the bytes wait for those that follow, so that both share a packet. */
  sendAhead(socket: number, bytes: Buffer, length: number): number;
  /** Whether every page of a stretch of the file is in the page cache. `position` must lie on a page's edge. */
  isInMemory(file: number, position: number, length: number): boolean;
}

type Call = (...parameters: unknown[]) => number;

interface Koffi {
  load(path: null): { func(prototype: string): Call };
}

let loaded: { readonly kernel: Kernel | undefined } | undefined;

/** Undefined on anything but 64-bit Linux, and where koffi is not installed or has no binary. */
export function loadKernel(): Kernel | undefined {
  if (!loaded) {
    try {
      const isSupported = process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch);
      loaded = { kernel: isSupported ? bind(createRequire(import.meta.url)('koffi') as Koffi) : undefined };
    } catch {
      loaded = { kernel: undefined };
    }
  }
  return loaded.kernel;
}

function bind(koffi: Koffi): Kernel {
  const libc = koffi.load(null);
  const sendfile = libc.func('long sendfile(int socket, int file, void *position, size_t length)');
  const send = libc.func('long send(int socket, const void *bytes, size_t length, int flags)');
  const mmap = libc.func(
    'intptr_t mmap(intptr_t at, size_t length, int protection, int flags, int file, long position)',
  );
  const mincore = libc.func('int mincore(intptr_t at, size_t length, void *pages)');
  const munmap = libc.func('int munmap(intptr_t at, size_t length)');
  const pageSize = libc.func('int getpagesize()')();
  const offset = new BigInt64Array(1);

  return {
    sendFile(socket, file, position, length) {
      offset[0] = BigInt(position);
      return Math.max(sendfile(socket, file, offset, length), 0);
    },
    sendAhead: (socket, bytes, length) => Math.max(send(socket, bytes, length, MSG_MORE | MSG_NOSIGNAL), 0),
    isInMemory(file, position, length) {
      // The mapping is never touched, so nothing is read.
      const at = mmap(0, length, PROT_READ, MAP_SHARED, file, position);
      if (at === -1) return false;
      const pages = new Uint8Array(Math.ceil(length / pageSize));
      const isKnown = mincore(at, length, pages) === 0;
      munmap(at, length);
      return isKnown && pages.every((page) => page & 1);
    },
  };
}

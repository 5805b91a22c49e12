// A browser takes a file's type from its system, and systems disagree.
import { lookup } from 'mime-types';

/** The usual name of a type, and the others that it is sent under. */
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  'application/gzip': ['application/x-gzip'],
  'application/json': ['text/json'],
  'application/pdf': ['application/x-pdf', 'application/acrobat'],
  'application/rtf': ['text/rtf', 'application/x-rtf'],
  'application/vnd.ms-excel': ['application/msexcel', 'application/x-msexcel', 'application/x-excel'],
  'application/vnd.ms-powerpoint': ['application/mspowerpoint'],
  'application/vnd.rar': ['application/x-rar-compressed', 'application/x-rar'],
  'application/xml': ['text/xml'],
  'application/yaml': ['application/x-yaml', 'text/yaml', 'text/x-yaml'],
  'application/zip': ['application/x-zip-compressed', 'application/x-zip'],
  'audio/aac': ['audio/x-aac', 'audio/vnd.dlna.adts'],
  'audio/aiff': ['audio/x-aiff'],
  'audio/flac': ['audio/x-flac'],
  'audio/midi': ['audio/mid', 'audio/x-midi'],
  'audio/mp4': ['audio/x-m4a', 'audio/m4a'],
  'audio/mpeg': ['audio/mp3', 'audio/x-mp3', 'audio/x-mpeg'],
  'audio/wav': ['audio/x-wav', 'audio/wave', 'audio/vnd.wave'],
  'font/otf': ['application/x-font-otf'],
  'font/ttf': ['application/x-font-ttf'],
  'font/woff': ['application/font-woff', 'application/x-font-woff'],
  'font/woff2': ['application/font-woff2'],
  'image/bmp': ['image/x-ms-bmp', 'image/x-bmp'],
  'image/heic': ['image/heif'],
  'image/jpeg': ['image/pjpeg', 'image/jpg'],
  'image/png': ['image/x-png'],
  'image/tiff': ['image/tif', 'image/x-tiff'],
  'image/vnd.microsoft.icon': ['image/x-icon', 'image/ico'],
  'text/csv': ['application/csv', 'text/x-csv', 'text/comma-separated-values', 'application/x-csv'],
  'text/javascript': ['application/javascript', 'application/x-javascript'],
  'text/markdown': ['text/x-markdown'],
  'text/vcard': ['text/x-vcard'],
  'video/matroska': ['video/x-matroska'],
  'video/mp2t': ['video/vnd.dlna.mpeg-tts'],
  'video/x-msvideo': ['video/avi', 'video/msvideo', 'video/vnd.avi'],
};

const SPELLINGS = new Map(
  Object.entries(ALIASES).flatMap(([usual, others]) =>
    [usual, ...others].map((name) => [name, [usual, ...others]] as const),
  ),
);

const EXCEL = 'application/vnd.ms-excel';

/** Windows gives a file the type of the program that opens it. Only the name tells what it is. */
const BORROWED: Readonly<Record<string, readonly string[]>> = {
  [EXCEL]: ['text/csv', 'text/tab-separated-values'],
  'application/msword': ['application/rtf'],
  'application/x-compressed': ['application/x-7z-compressed', 'application/vnd.rar', 'application/gzip'],
  'text/plain': [
    'text/csv',
    'text/tab-separated-values',
    'text/markdown',
    'text/javascript',
    'application/json',
  ],
};

/** Every name of a media type, the usual one first. */
export function spellingsOf(mediaType: string): readonly string[] {
  return SPELLINGS.get(mediaType) ?? [mediaType];
}

export function usualNameOf(mediaType: string): string {
  return SPELLINGS.get(mediaType)?.[0] ?? mediaType;
}

/** What a file is, if it was sent under the type of the program that opens it. */
export function typeBehind(mediaType: string, name: string): string | undefined {
  const sent = usualNameOf(mediaType);
  // A script that sends a file as the whole body often gives no name.
  if (!name.includes('.')) return sent === EXCEL ? 'text/csv' : undefined;
  const byName = usualNameOf(lookup(name) || '');
  return BORROWED[sent]?.includes(byName) ? byName : undefined;
}

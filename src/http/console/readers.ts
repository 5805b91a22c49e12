/** What the console says about who can read a file. */
export interface Readers {
  /** Of a file's own URL. */
  readonly ofFile: string;
  /** Of a signed link to it. */
  readonly ofLink: string;
}

export type ReadersOf = (isPrivate: boolean) => Readers;

const BY_PRIVACY: ReadersOf = (isPrivate) =>
  isPrivate
    ? {
        ofFile: 'Reading it takes the token, a key or a signed link.',
        ofLink: 'Whoever has a signed link can read the file until the link ends.',
      }
    : {
        ofFile: 'Anyone with the URL can read it.',
        ofLink:
          'This file is public, so a signed link opens it for ever. The end counts only once it is private.',
      };

/** The hook is asked about private and public files alike, but only in its own process. */
const BY_APPLICATION: ReadersOf = (isPrivate) => ({
  ofFile: `The application decides who can read it here. ${
    isPrivate
      ? 'On a node outside the application, reading it takes the token, a key or a signed link.'
      : 'A node outside the application would serve it to everyone.'
  }`,
  ofLink:
    'Whoever has a signed link can read the file until the link ends. After that, the application decides.',
});

export function readersWhere({ hasAuthorizeHook }: { readonly hasAuthorizeHook: boolean }): ReadersOf {
  return hasAuthorizeHook ? BY_APPLICATION : BY_PRIVACY;
}

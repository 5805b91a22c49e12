// Everything that a command prints goes through here, because names come from whoever uploaded them.

/** Control characters, line separators, and the marks that reverse the direction of text. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** One line that cannot move the cursor or disguise itself. In JSON, the escapes mean the same as before. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function print(line: string): void {
  process.stdout.write(`${printable(line)}\n`);
}

/** One JSON value on one line. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

/** For the person, never for a pipe. */
export function remark(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

/** The command goes on, but will exit with 1. */
export function complain(message: string): void {
  remark(`blobfarm: ${message}`);
  process.exitCode = 1;
}

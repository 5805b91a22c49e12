// What one page leaves for the next in the same tab. A browser may forbid it, and only a comfort is then lost.

export function keep(name, value) {
  try {
    sessionStorage.setItem(`blobfarm-${name}`, JSON.stringify(value));
  } catch {
    // Forbidden, or full.
  }
}

/** Gives a value once. */
export function take(name) {
  try {
    const value = JSON.parse(sessionStorage.getItem(`blobfarm-${name}`));
    sessionStorage.removeItem(`blobfarm-${name}`);
    return value;
  } catch {
    return null;
  }
}

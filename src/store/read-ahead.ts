/** Chunk round trips that one transfer keeps under way, so that the network and the database overlap. */
export const CHUNKS_IN_FLIGHT = 3;

/** Yields `fetch(first)` up to `fetch(last)` in order, asking for the next few while each is being used. */
export async function* readAhead<Item>(
  first: number,
  last: number,
  fetch: (index: number) => Promise<Item>,
): AsyncGenerator<Item> {
  const underWay: Promise<Item>[] = [];
  let next = first;
  for (;;) {
    while (next <= last && underWay.length < CHUNKS_IN_FLIGHT) {
      const item = fetch(next++);
      // A failure is reported when its turn comes, and not at all if the reader has left by then.
      item.catch(() => undefined);
      underWay.push(item);
    }
    const item = underWay.shift();
    if (!item) return;
    yield await item;
  }
}

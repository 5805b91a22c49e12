/** Long enough for the JIT compiler to have settled. */
const WARM_UP_SECONDS = 2;

/** A server whose core is less busy than this was waiting, usually for wrk. */
const BUSY = 0.8;

export function median(values) {
  const sorted = values.toSorted((one, other) => one - other);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * `contenders` maps names to functions that take `{ seconds }` and give figures. All get a turn to warm up,
 * then one in each round, and each round starts with another. Gives `{ name, turns }` for each, in order.
 */
export async function interleave({ rounds, seconds, warmUp = WARM_UP_SECONDS }, contenders) {
  const sides = Object.keys(contenders).map((name) => ({ name, turns: [] }));
  if (warmUp) for (const { name } of sides) await contenders[name]({ seconds: Math.max(warmUp, seconds) });
  for (let round = 0; round < rounds; round++) {
    for (const index of sides.keys()) {
      const { name, turns } = sides[(index + round) % sides.length];
      turns.push(await contenders[name]({ seconds }));
    }
  }
  return sides;
}

export function valuesOf({ turns }, figure) {
  return turns.map((turn) => turn[figure]);
}

/** Round by round, so that a slow spell of the machine falls on both sides of a ratio. */
export function ratios(side, other, figure) {
  return side.turns.map((turn, round) => turn[figure] / other.turns[round][figure]);
}

export function medianOf(side, figure) {
  return median(valuesOf(side, figure));
}

/**
 * The measurement of the first side against the best of the others. That is by rate, unless `byCpu` is asked for or
 * wrk could not keep a peer's core busy: its rate then says more about wrk, and requests per CPU second count.
 */
export function againstBest(sides, { byCpu = false } = {}) {
  const [ours, ...peers] = sides;
  if (byCpu || peers.some((peer) => medianOf(peer, 'busy') < BUSY)) {
    const [leanest] = peers.toSorted((one, other) => medianOf(one, 'cpu') - medianOf(other, 'cpu'));
    return { values: ratios(leanest, ours, 'cpu'), against: `${leanest.name}, by CPU`, sides };
  }
  const [fastest] = peers.toSorted((one, other) => medianOf(other, 'rate') - medianOf(one, 'rate'));
  return { values: ratios(ours, fastest, 'rate'), against: fastest.name, sides };
}

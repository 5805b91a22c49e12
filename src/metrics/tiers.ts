/** Where an answer came from: the browser's own cache (a 304), or one of the node's three sources. */
export const TIERS = ['client', 'memory', 'disk', 'database'] as const;
export type Tier = (typeof TIERS)[number];
export type PerTier = Record<Tier, number>;

export function perTier(count: (tier: Tier) => number): PerTier {
  return {
    client: count('client'),
    memory: count('memory'),
    disk: count('disk'),
    database: count('database'),
  };
}

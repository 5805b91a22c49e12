import { isValidTokenStr, serializeItem, Token } from 'structured-headers';
import { TIERS, type Tier } from '../metrics/tiers.js';

/** Makes one node's Cache-Status headers (RFC 9211). They always end in the tier. */
export function cacheStatusFor(nodeName: string): (tier: Tier, relaxedBy: string | undefined) => string {
  const node = serializeItem(isValidTokenStr(nodeName) ? new Token(nodeName) : nodeName);
  const format = (tier: Tier, relaxedBy?: string): string =>
    [node, tier === 'database' ? 'fwd=miss' : 'hit', relaxedBy && `stale=${relaxedBy}`, `detail=${tier}`]
      .filter(Boolean)
      .join('; ');
  const usual = new Map(TIERS.map((tier) => [tier, format(tier)]));
  return (tier, relaxedBy) => (relaxedBy ? undefined : usual.get(tier)) ?? format(tier, relaxedBy);
}

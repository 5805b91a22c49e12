import type { Statement } from './sql.js';

/** How each engine searches and sorts the names in a table that is not ours, where no column holds them folded. */
export interface NameDialect {
  /** A condition: the name holds this text, as near to `foldName` as the engine can come. */
  contains(name: Statement, text: string): Statement;
  /** What to sort by, so that case does not count and numbers count by their value. */
  sortKey(name: Statement): Statement;
  /** What follows the last dot, in lower case. Empty if there is no dot. */
  extension(name: Statement): Statement;
}

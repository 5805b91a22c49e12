import { formatResult, formatSide, formatTarget, formatVerdict, SIDE_COLUMNS } from './format.js';

export function printScenarios(scenarios) {
  for (const { name, rows } of scenarios) {
    for (const [index, row] of rows.entries())
      console.log(`${(index === 0 ? name : '').padEnd(16)}${row.work}: ${formatTarget(row)}`);
  }
}

export function printResult(result) {
  const verdict = formatVerdict(result).toUpperCase();
  console.log(`  ${result.work}: ${formatResult(result)}; target ${formatTarget(result)}: ${verdict}`);
  if (result.note) console.log(`    ${result.note}`);
  if (result.sides.length === 0) return;
  const lines = [['', ...SIDE_COLUMNS], ...result.sides.map((side) => [side.name, ...formatSide(side)])];
  for (const [name, ...cells] of lines) {
    const padded = cells.map((cell, index) => cell.padStart(Math.max(SIDE_COLUMNS[index].length + 2, 12)));
    console.log(`    ${name.padEnd(26)}${padded.join('')}`.trimEnd());
  }
}

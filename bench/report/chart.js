// One line for each row and one dot for each engine, on a logarithmic scale of result over target.
import { ENGINE_NAMES, formatMedian, formatTarget } from './format.js';
import { marginOf, meetsTarget } from './results.js';

const WIDTH = 940;
const TOP = 64;
const ROW_HEIGHT = 28;
const PLOT = { left: 390, right: 650 };
const COLUMNS = { target: 750, sqlite: 830, postgres: 928 };
const DOUBLINGS = 2;

/** It has a background of its own, because a page's theme need not be the system's. */
const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328 }
  .page { fill: #ffffff } .stripe { fill: #f6f8fa } .grid { stroke: #d1d9e0 } .target { stroke: #1f2328 }
  .quiet { fill: #59636e } .missed { fill: #cf222e; font-weight: 700 }
  .sqlite { color: #0969da } .postgres { color: #b35900 }
  .mark { fill: currentColor } .spread { stroke: currentColor; stroke-width: 2; opacity: 0.5 }
  @media (prefers-color-scheme: dark) {
    text { fill: #f0f6fc } .page { fill: #0d1117 } .stripe { fill: #151b23 }
    .grid { stroke: #3d444d } .target { stroke: #f0f6fc } .quiet { fill: #9198a1 } .missed { fill: #ff7b72 }
    .sqlite { color: #58a6ff } .postgres { color: #f0a23b }
  }`;

function xOf(margin) {
  const share = (Math.log2(Math.max(margin, 0)) + DOUBLINGS) / (2 * DOUBLINGS);
  return Math.round(PLOT.left + Math.min(Math.max(share, 0), 1) * (PLOT.right - PLOT.left));
}

function label(x, y, text, anchor, className = '') {
  const escaped = text.replace(/[&<]/g, (character) => `&#${character.codePointAt(0)};`);
  return `<text x="${x}" y="${y + 4}" text-anchor="${anchor}" class="${className}">${escaped}</text>`;
}

/** The engines differ in shape as well as in colour. */
function mark(engine, x, y) {
  return `<rect class="mark ${engine}" x="${x - 4}" y="${y - 4}" width="8" height="8" rx="${engine === 'sqlite' ? 4 : 0}"/>`;
}

function drawResult(result, middle) {
  const { engine, values } = result;
  const y = middle + (engine === 'sqlite' ? -5 : 5);
  const places = values.map((value) => xOf(marginOf({ ...result, median: value })));
  const figure = formatMedian(result).split(' ')[0];
  return [
    `<path class="spread ${engine}" d="M${Math.min(...places)} ${y}H${Math.max(...places)}"/>`,
    mark(engine, xOf(marginOf(result)), y),
    label(COLUMNS[engine], middle, figure, 'end', meetsTarget(result) ? '' : 'missed'),
  ];
}

function drawRow(row, index) {
  const middle = TOP + (index + 0.5) * ROW_HEIGHT;
  return [
    label(12, middle, row.work, 'start'),
    label(COLUMNS.target, middle, formatTarget(row), 'end', 'quiet'),
    ...row.results.flatMap((result) => drawResult(result, middle)),
  ];
}

function drawFrame(rows, bottom) {
  const stripe = (index) =>
    `<rect class="stripe" y="${TOP + index * ROW_HEIGHT}" width="${WIDTH}" height="${ROW_HEIGHT}"/>`;
  const ticks = { '¼': 1 / 4, '½': 1 / 2, target: 1, '2×': 2, '4×': 4 };
  return [
    ...[...rows.keys()].filter((index) => index % 2 === 0).map(stripe),
    ...Object.entries(ticks).flatMap(([name, margin]) => [
      `<path class="${margin === 1 ? 'target' : 'grid'}" d="M${xOf(margin)} ${TOP}V${bottom}"/>`,
      label(xOf(margin), TOP - 14, name, 'middle', 'quiet'),
    ]),
    label(xOf(1) - 12, 22, '← missed', 'end'),
    label(xOf(1) + 12, 22, 'met →', 'start'),
    label(COLUMNS.target, TOP - 14, 'Target', 'end', 'quiet'),
    ...Object.entries(ENGINE_NAMES).flatMap(([engine, name]) => [
      mark(engine, COLUMNS[engine] - 4, 28),
      label(COLUMNS[engine], TOP - 14, name, 'end', 'quiet'),
    ]),
    label(
      12,
      bottom + 18,
      'Medians, with a line from the worst round to the best. Beyond the scale, a mark sits at its edge.',
      'start',
      'quiet',
    ),
  ];
}

export function chartOf(rows) {
  const bottom = TOP + rows.length * ROW_HEIGHT;
  const height = bottom + 36;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    '<title>Each benchmark result against its target</title>',
    `<style>${STYLE}\n</style>`,
    `<rect class="page" width="${WIDTH}" height="${height}" rx="6"/>`,
    ...drawFrame(rows, bottom),
    ...rows.flatMap(drawRow),
    '</svg>\n',
  ].join('\n');
}

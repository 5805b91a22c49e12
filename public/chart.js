const BARS = 60;
const UNKNOWN = [];

const panel = document.querySelector('#chart');
const paths = [...panel.querySelectorAll('path')];
const tiers = paths.map((path) => path.dataset.tier);

/** For each node, its last report and its answers a second up to that report. */
let nodes = new Map();
const bars = [];
let plottedAt = Date.now();

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const format = (rate) => rate.toLocaleString('en', { maximumFractionDigits: rate < 10 ? 1 : 0 });

/** Another node's counts move only with its heartbeat, so its rate holds from one heartbeat to the next. */
function ratesOf(report) {
  const earlier = nodes.get(report.name);
  if (report.health === 'down' || earlier?.report.startedDate !== report.startedDate) {
    return { report, rates: tiers.map(() => 0) };
  }
  const seconds = (Date.parse(report.lastSeenDate) - Date.parse(earlier.report.lastSeenDate)) / 1000;
  // Behind a balancer, one node's view of another can be older than the last one shown.
  if (seconds < 0.5) return earlier;
  const rates = tiers.map((tier) => Math.max(0, report.hits[tier] - earlier.report.hits[tier]) / seconds);
  return { report, rates };
}

/** The next of 1, 2, 5, 10, 20 and so on. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((step) => step * power >= value) * power;
}

/** Adds a bar for the farm as these reports have it. */
export function plot(reports) {
  nodes = new Map(reports.map((report) => [report.name, ratesOf(report)]));
  addBar(tiers.map((_, index) => sum([...nodes.values()].map(({ rates }) => rates[index]))));
}

/** For a moment of which nothing is known, which is not the same as one without answers. */
export function plotGap() {
  nodes = new Map();
  addBar(UNKNOWN);
}

/** A bar is a second wide, so the seconds that a poll hung or the page was hidden stay empty. */
function addBar(rates) {
  const missed = Math.min(Math.floor((Date.now() - plottedAt) / 1000) - 1, BARS);
  plottedAt = Date.now();
  bars.unshift(rates, ...Array.from({ length: missed }, () => UNKNOWN));
  bars.splice(BARS);

  const top = roundUp(Math.max(5, ...bars.map(sum)));
  const scale = 100 / top;
  panel.querySelector('[data-top]').textContent = format(top);
  paths.forEach((path, index) => {
    const shapes = bars.map((bar, age) => {
      const floor = 100 - sum(bar.slice(0, index)) * scale;
      return bar[index] > 0 ? `M${BARS - age},${floor}v${-bar[index] * scale}h-.8V${floor}z` : '';
    });
    path.setAttribute('d', shapes.join(''));
    panel.querySelector(`[data-tier="${tiers[index]}"] dd`).textContent =
      rates === UNKNOWN ? '–' : format(rates[index]);
  });
}

/** A Prometheus histogram in plain numbers. prom-client's own takes a thirtieth of a hit's time for each value. */
export class Histogram {
  private readonly counts: number[];
  private sum = 0;

  constructor(
    private readonly name: string,
    private readonly help: string,
    private readonly bounds: readonly number[],
  ) {
    this.counts = new Array<number>(bounds.length + 1).fill(0);
  }

  observe(value: number): void {
    let bucket = 0;
    while (value > (this.bounds[bucket] ?? Infinity)) bucket++;
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1;
    this.sum += value;
  }

  /** In the form that prom-client gives for its own, and can sum over workers. */
  toJSON(): object {
    const { name, help } = this;
    let count = 0;
    const buckets = this.counts.map((inBucket, index) => ({
      metricName: `${name}_bucket`,
      labels: { le: this.bounds[index] ?? '+Inf' },
      value: (count += inBucket),
    }));
    const totals = [
      { metricName: `${name}_sum`, labels: {}, value: this.sum },
      { metricName: `${name}_count`, labels: {}, value: count },
    ];
    return { name, help, type: 'histogram', aggregator: 'sum', values: [...buckets, ...totals] };
  }
}

export interface Metric {
  name: string;
  help: string;
  type: 'counter' | 'gauge';
  /** The name of its one label, if it has one. */
  label?: string;
  /** Called at each scrape: a number, or one for each value of the label. */
  read(): Promise<Reading> | Reading;
}

type Reading = number | Record<string, number>;

/** Metrics cost nothing until they are scraped, and prom-client is loaded only then. */
export class Metrics {
  private readonly metrics = new Map<string, Metric>();
  private processText?: () => Promise<string>;

  add(metric: Metric): void {
    this.metrics.set(metric.name, metric);
  }

  /** In Prometheus's text format. A metric whose source is away is left out. */
  async text(): Promise<string> {
    const { collectDefaultMetrics, Counter, Gauge, Registry } = await import('prom-client');
    if (!this.processText) {
      const register = new Registry();
      collectDefaultMetrics({ register });
      this.processText = () => register.metrics();
    }
    const scrape = new Registry();
    const take = async (metric: Metric): Promise<void> => {
      const reading = await metric.read();
      const { name, help, type, label = '' } = metric;
      const options = { name, help, labelNames: label ? [label] : [], registers: [scrape] };
      const sample = type === 'counter' ? new Counter(options) : new Gauge(options);
      if (typeof reading === 'number') sample.inc(reading);
      else for (const [value, amount] of Object.entries(reading)) sample.inc({ [label]: value }, amount);
    };
    await Promise.allSettled(Array.from(this.metrics.values(), take));
    return `${await this.processText()}\n${await scrape.metrics()}`;
  }
}

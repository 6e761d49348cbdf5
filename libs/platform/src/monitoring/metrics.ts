import type * as Prometheus from 'prom-client';
import { within } from '../concurrency/waiting';

export interface Metric {
  name: string;
  help: string;
  type: 'counter' | 'gauge';
  /** The name of the metric's only label, if it has a label. */
  label?: string;
  /** Called at each scrape: a number, or one for each value of the label. */
  read(): Promise<Reading> | Reading;
}

type Reading = number | Record<string, number>;

/** Takes one measurement. A label's values must be few, and never users' text. */
export type Meter<Label extends string> = (labels: Record<Label, string | number>, amount?: number) => void;

const SECONDS = [0.002, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];
const READ_MS = 3000;

/** A process that nobody can scrape measures nothing, and does not load prom-client. */
export class Metrics {
  private readonly metrics = new Map<string, Metric>();
  private client?: typeof Prometheus;
  private registry?: Prometheus.Registry;

  /** Call this before making any meter. */
  async enable(): Promise<void> {
    this.client = await import('prom-client');
    this.registry = new this.client.Registry();
    this.client.collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
  }

  add(metric: Metric): void {
    this.metrics.set(metric.name, metric);
  }

  /** Meters with the same name share one counter, so the services of a process add to the same figure. */
  counter<Label extends string>(name: string, help: string, labelNames: Label[]): Meter<Label> {
    const { client, registry } = this;
    if (!client || !registry) return () => undefined;
    const counter =
      (registry.getSingleMetric(name) as Prometheus.Counter<Label> | undefined) ??
      new client.Counter({ name, help, labelNames, registers: [registry] });
    return (labels, amount) => counter.inc(labels, amount);
  }

  /** A histogram of durations, in seconds. */
  histogram<Label extends string>(name: string, help: string, labelNames: Label[]): Meter<Label> {
    const { client, registry } = this;
    if (!client || !registry) return () => undefined;
    const histogram =
      (registry.getSingleMetric(name) as Prometheus.Histogram<Label> | undefined) ??
      new client.Histogram({ name, help, labelNames, buckets: SECONDS, registers: [registry] });
    return (labels, seconds = 0) => histogram.observe(labels, seconds);
  }

  /** All metrics, in Prometheus's text format. A metric that cannot be read in time is left out. */
  async text(): Promise<string> {
    if (!this.client || !this.registry) return '';
    const { Counter, Gauge, Registry } = this.client;
    const scrape = new Registry();
    const take = async (metric: Metric): Promise<void> => {
      const reading = await within(READ_MS, metric.read());
      if (reading === undefined) return;
      const { name, help, type, label = '' } = metric;
      const options = { name, help, labelNames: label ? [label] : [], registers: [scrape] };
      const sample = type === 'counter' ? new Counter(options) : new Gauge(options);
      if (typeof reading === 'number') sample.inc(reading);
      else for (const [value, amount] of Object.entries(reading)) sample.inc({ [label]: value }, amount);
    };
    await Promise.allSettled(Array.from(this.metrics.values(), take));
    return `${await this.registry.metrics()}\n${await scrape.metrics()}`;
  }
}

/** Returns a function that gives the milliseconds elapsed since this call, to a tenth. */
export function stopwatch(): () => number {
  const start = performance.now();
  return () => Math.round((performance.now() - start) * 10) / 10;
}

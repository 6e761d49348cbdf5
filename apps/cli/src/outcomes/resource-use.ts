import type { ContainerRecord } from '@reprise/client';
import { suggestResources, type Suggestion } from '@reprise/domain';
import { formatBytes, formatSeconds } from '../terminal/format';

/** A job that ends sooner holds too little for its over-request to be worth a line after each run. */
const LEAST_SECONDS_TO_MENTION = 10;

const secondsOf = ({ started_at: start, finished_at: end }: ContainerRecord): number =>
  start && end ? (Date.parse(end) - Date.parse(start)) / 1000 : 0;

const percent = (part: number, whole: number): string => `${Math.round((100 * part) / whole)}%`;

const cpus = (count: number): string => `${count} CPU${count === 1 ? '' : 's'}`;

/** A suggested amount of memory, as `--memory` and a pipeline file take it. */
export const memoryValue = (bytes: number): string =>
  bytes % 2 ** 30 === 0 ? `${bytes / 2 ** 30}G` : `${Math.ceil(bytes / 2 ** 20)}M`;

function suggestionFor(container: ContainerRecord): Suggestion {
  const used = container.resource_usage;
  return suggestResources({
    resources: container.runtime_constraints,
    usage: { peakRam: used?.peak_ram ?? undefined, peakVcpus: used?.peak_vcpus ?? undefined },
    seconds: secondsOf(container),
    outOfMemory: container.out_of_memory,
    isWhole: container.exit_code === 0 && !container.not_reusable_reason,
  });
}

/** What to ask for next time, and why. Undefined if the request was about right. */
export function adviceFor(container: ContainerRecord): string | undefined {
  const { ram, vcpus } = suggestionFor(container);
  const { runtime_constraints: asked, resource_usage: used } = container;
  const options = [ram && `--memory ${memoryValue(ram)}`, vcpus && `--vcpus ${vcpus}`].filter(Boolean);
  if (options.length === 0) return undefined;
  if (container.out_of_memory)
    return `it ran out of memory, so raise --memory: ${formatBytes(asked.ram)} was too little, try ${options.join(' ')}`;
  const facts = [
    ram && `${formatBytes(used?.peak_ram ?? 0)} of ${formatBytes(asked.ram)}`,
    vcpus && `${used?.peak_vcpus} of ${cpus(asked.vcpus)}`,
  ].filter(Boolean);
  return `it used at most ${facts.join(' and ')}: next time, ask for ${options.join(' ')}`;
}

/** The advice after a run that has just held much more than it used. */
export const overRequestOf = (container: ContainerRecord): string | undefined =>
  !container.out_of_memory && secondsOf(container) >= LEAST_SECONDS_TO_MENTION
    ? adviceFor(container)
    : undefined;

/** Rows that set what a container used beside what it was given. One that was not measured is null. */
export function useRows(container: ContainerRecord): Record<string, string | null> {
  const { vcpus, ram } = container.runtime_constraints;
  const { cpu_seconds, peak_vcpus, peak_ram, bytes_read, bytes_written } = container.resource_usage ?? {};
  const given = secondsOf(container) * vcpus;
  const row = (value: number | null | undefined, describe: (known: number) => string): string | null =>
    typeof value === 'number' ? describe(value) : null;
  return {
    cpu_used: row(cpu_seconds, (used) =>
      [
        used < 1 ? `${used.toFixed(2)} s` : formatSeconds(used),
        given > 0 && `${percent(used, given)} of ${cpus(vcpus)}`,
        peak_vcpus && `at most ${peak_vcpus} at once`,
      ]
        .filter(Boolean)
        .join(', '),
    ),
    peak_ram: row(peak_ram, (used) => `${formatBytes(used)}, ${percent(used, ram)} of ${formatBytes(ram)}`),
    disk_io: row(
      bytes_read,
      (read) => `${formatBytes(read)} read, ${formatBytes(bytes_written ?? 0)} written`,
    ),
    advice: adviceFor(container) ?? null,
  };
}

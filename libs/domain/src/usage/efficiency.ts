import type { Container } from '../containers/container';
import { millisecondsOf } from '../values/time';

/** What `GET /v1/usage` says of the containers whose use was measured. */
export interface MeasuredTotal {
  cpu_seconds_used: number;
  /** Running time, times the peak of memory. */
  gib_seconds_used: number;
  /** What was used, as a part of what those same containers were given. Null if none was measured. */
  cpu_efficiency: number | null;
  memory_efficiency: number | null;
}

/** Adds up measured use. Containers that were not measured stay out of both sides of each ratio. */
export class MeasuredUse {
  private readonly cpu = { used: 0, given: 0 };
  private readonly memory = { used: 0, given: 0 };

  /** `seconds` is one request's share of the container's running time, and that request gets as much of its use. */
  add({ usage, resources, startedAt, finishedAt }: Container, seconds: number): void {
    if (!usage || !startedAt || !finishedAt || seconds <= 0) return;
    const ran = (millisecondsOf(finishedAt) - millisecondsOf(startedAt)) / 1000;
    if (usage.cpuSeconds !== undefined) {
      this.cpu.used += usage.cpuSeconds * Math.min(seconds / ran, 1);
      this.cpu.given += seconds * resources.vcpus;
    }
    if (usage.peakRam !== undefined) {
      this.memory.used += (seconds * usage.peakRam) / 2 ** 30;
      this.memory.given += (seconds * resources.ram) / 2 ** 30;
    }
  }

  total(): MeasuredTotal {
    const { cpu, memory } = this;
    return {
      cpu_seconds_used: rounded(cpu.used),
      gib_seconds_used: rounded(memory.used),
      cpu_efficiency: cpu.given > 0 ? rounded(cpu.used / cpu.given) : null,
      memory_efficiency: memory.given > 0 ? rounded(memory.used / memory.given) : null,
    };
  }
}

const rounded = (amount: number): number => Number(amount.toFixed(3));

import path from 'node:path';
import { parseCgroup } from '../../usage/cgroup-files';
import type { UsageSample } from '../../usage/sample';

const MAX_LINE_LENGTH = 10_000;
const MAX_SAMPLE_LENGTH = 100_000;

/**
 * Reads what the init script says about a run. The job can write to the same FIFO, so nothing here is used that
 * would make a result more trusted: a line can add a fault or change the measured use, and that is all.
 */
export class JobReport {
  /**
   * Why the command did not run, and the code with which the container then ends. `unrunnable` names a program, with
   * 127 if its file is missing. `hiding` names a volume of the image's that lies over a mount.
   */
  refusal: { kind: 'unrunnable' | 'hiding'; code: number; subject: string } | undefined;
  /** The container's first process got a signal. */
  signalled = false;
  outOfMemory = false;
  refusedForks = false;
  private partialLine = '';
  private startUptime: number | undefined;
  private sample: { uptime: number; texts: Map<string, string>; length: number } | undefined;

  /** @param startedAt When the command started, in milliseconds on the executor's clock. */
  constructor(private readonly startedAt: number) {}

  /** Whether the container got as far as running the command. */
  get hasStarted(): boolean {
    return this.startUptime !== undefined;
  }

  /** Takes the next bytes of the report, and gives the samples that they complete. */
  read(bytes: Buffer): UsageSample[] {
    const lines = (this.partialLine + bytes.toString('latin1')).split('\n');
    this.partialLine = (lines.pop() as string).slice(0, MAX_LINE_LENGTH);
    return lines.flatMap((line) => this.readLine(line) ?? []);
  }

  private readLine(line: string): UsageSample | undefined {
    const [, word, number, encoded = ''] =
      /^(start|sample|unrunnable|hiding) (\d+(?:\.\d+)?)(?: ([\w-]*))?$/.exec(line) ?? [];
    if (word === 'start') this.startUptime ??= Number(number);
    else if (word === 'sample') this.sample = { uptime: Number(number), texts: new Map(), length: 0 };
    else if (word === 'unrunnable' || word === 'hiding')
      this.refusal = {
        kind: word,
        code: Number(number),
        subject: Buffer.from(encoded, 'base64url').toString(),
      };
    else if (line === 'signalled') this.signalled = true;
    else if (line === 'end') return this.endSample();
    else this.addToSample(line);
    return undefined;
  }

  /** The line is `FILE:TEXT`. */
  private addToSample(line: string): void {
    const { sample } = this;
    const [, file, text] = /^([\w./]+):(.*)$/.exec(line) ?? [];
    if (!sample || file === undefined || (sample.length += line.length) > MAX_SAMPLE_LENGTH) return;
    const name = path.posix.basename(file);
    sample.texts.set(name, `${sample.texts.get(name) ?? ''}${text}\n`);
  }

  private endSample(): UsageSample | undefined {
    if (!this.sample || this.startUptime === undefined) return undefined;
    const { uptime, texts } = this.sample;
    this.sample = undefined;
    this.outOfMemory ||= /^oom_kill [1-9]/m.test(
      texts.get('memory.events') ?? texts.get('memory.oom_control') ?? '',
    );
    this.refusedForks ||= /^max [1-9]/m.test(texts.get('pids.events') ?? '');
    const time = Math.min(this.startedAt + Math.round((uptime - this.startUptime) * 1000), Date.now());
    return parseCgroup(time, Object.fromEntries(texts));
  }
}

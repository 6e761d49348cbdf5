import fs from 'node:fs/promises';
import path from 'node:path';
import type { LocalFile } from '@reprise/client';
import { USAGE_LOG_FILE } from '@reprise/contracts';
import type { ResourceUsage } from '@reprise/domain';
import { formatCrunchstat } from './crunchstat';
import type { UsageRecorder, UsageSample } from './sample';
import { addSample, emptyHistory, totalsOf, type UsageHistory } from './usage-history';

const HISTORY_FILE = 'usage.json';
const SAVE_EVERY_MS = 10_000;

/**
 * What one run has used. It is also kept in the job's folder, for an executor that restarts.
 * Measuring never fails a job, so what cannot be written or read back is left out.
 */
export class UsageRecord implements UsageRecorder {
  private history = emptyHistory();
  private savedAt = Date.now();
  private saving: Promise<void> = Promise.resolve();
  private isFinished = false;

  constructor(
    private readonly jobFolder: string,
    private readonly vcpus: number,
  ) {}

  record(sample: UsageSample): void {
    const isValid = (value?: number): boolean => value === undefined || (value >= 0 && value < 2 ** 64);
    if (this.isFinished || !Object.values(sample).every(isValid)) return;
    addSample(this.history, sample);
    if (Date.now() - this.savedAt >= SAVE_EVERY_MS) this.save();
  }

  /** Reads what an earlier executor process measured. */
  async restore(): Promise<void> {
    this.history = await fs
      .readFile(path.join(this.jobFolder, HISTORY_FILE), 'utf8')
      .then((text) => JSON.parse(text) as UsageHistory)
      .catch(emptyHistory);
  }

  /** Ends the measuring. Gives the totals, and the files to add to the job's log. */
  async finish(): Promise<{ usage?: ResourceUsage; files: [string, LocalFile][] }> {
    this.isFinished = true;
    const usage = totalsOf(this.history);
    if (!usage) return { files: [] };
    const source = path.join(this.jobFolder, USAGE_LOG_FILE);
    const bytes = Buffer.from(formatCrunchstat(this.history.points, this.vcpus));
    try {
      await fs.writeFile(source, bytes);
      return { usage, files: [[USAGE_LOG_FILE, { source, size: bytes.length }]] };
    } catch {
      return { usage, files: [] };
    }
  }

  /** A run that is not finished is being left to the next executor process. */
  async stop(): Promise<void> {
    if (!this.isFinished && this.history.last) this.save();
    this.isFinished = true;
    await this.saving;
  }

  private save(): void {
    this.savedAt = Date.now();
    const file = path.join(this.jobFolder, HISTORY_FILE);
    this.saving = this.saving
      .then(() => fs.writeFile(`${file}.new`, JSON.stringify(this.history)))
      .then(() => fs.rename(`${file}.new`, file))
      .catch(() => undefined);
  }
}

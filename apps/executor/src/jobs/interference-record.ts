import fs from 'node:fs/promises';
import path from 'node:path';
import { ifMissing } from '@reprise/platform';
import type { Interference } from '../runtime/sandbox';

const FILE = 'interference';
const UNKNOWN = 'The run was disturbed before its executor restarted, probably by a full disk.';

/** The first thing that interfered with a run. It is also kept in the job's folder, for an executor that restarts. */
export class InterferenceRecord implements Interference {
  first: string | undefined;
  private saving: Promise<void> | undefined;
  private readonly file: string;

  constructor(jobFolder: string) {
    this.file = path.join(jobFolder, FILE);
  }

  add(sentence: string): void {
    if (this.first !== undefined) return;
    this.first = sentence;
    // On a full disk the file stays empty, which still shows that something interfered.
    this.saving = fs.writeFile(this.file, sentence).catch(() => undefined);
  }

  /** Reads what an earlier executor process found. */
  async restore(): Promise<void> {
    const saved = await fs.readFile(this.file, 'utf8').catch(ifMissing);
    if (saved !== undefined) this.first ??= saved || UNKNOWN;
  }

  async stop(): Promise<void> {
    await this.saving;
  }
}

import type { PullProgress } from '@reprise/domain';

/** One line of the engine's reply to a pull. */
export interface PullRecord {
  /** A layer, or the tag. */
  id?: string;
  status?: string;
  progressDetail?: { current?: number; total?: number };
  error?: string;
  errorDetail?: { message?: string };
}

interface Layer {
  status: string;
  /** How far the step that `status` names has come. */
  current: number;
  bytes: number;
  totalBytes: number;
}

const WAITING = ['Pulling fs layer', 'Waiting'];
const DONE = ['Pull complete', 'Already exists'];
const DOWNLOADED = ['Verifying Checksum', 'Download complete', 'Extracting', ...DONE];
const LAYER_STATUSES = [...WAITING, 'Downloading', ...DOWNLOADED];

/** Adds up the records of one pull. */
export class PullTally {
  private readonly layers = new Map<string, Layer>();

  /** Podman reports no unpacking, so there a layer is done when it is downloaded. */
  constructor(private readonly reportsUnpacking = true) {}

  /** Says whether the pull has moved. Some engines repeat a record while nothing happens. */
  add({ id, status = '', progressDetail }: PullRecord): boolean {
    if (id === undefined || !LAYER_STATUSES.includes(status)) return false;
    const before = this.layers.get(id);
    const { current = 0, total = 0 } = progressDetail ?? {};
    const layer = { bytes: 0, totalBytes: 0, ...before, status, current };
    if (status === 'Downloading') [layer.bytes, layer.totalBytes] = [current, Math.max(total, current)];
    else if (DOWNLOADED.includes(status)) layer.bytes = layer.totalBytes;
    this.layers.set(id, layer);
    return before?.status !== status || before.current !== current;
  }

  /** Whether a layer waits its turn. An engine downloads only a few at once, for all of its pulls together. */
  get isQueued(): boolean {
    const statuses = Array.from(this.layers.values(), ({ status }) => status);
    return !statuses.includes('Downloading') && statuses.some((status) => WAITING.includes(status));
  }

  get progress(): PullProgress {
    const layers = [...this.layers.values()];
    const done = this.reportsUnpacking ? DONE : DOWNLOADED;
    return {
      layers: layers.length,
      layersDone: layers.filter(({ status }) => done.includes(status)).length,
      bytes: layers.reduce((sum, { bytes }) => sum + bytes, 0),
      totalBytes: layers.reduce((sum, { totalBytes }) => sum + totalBytes, 0),
    };
  }
}

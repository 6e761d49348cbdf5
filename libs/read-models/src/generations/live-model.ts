import type { Db } from 'mongodb';
import { unavailable } from '@reprise/domain';
import { Notifier, coalesced, type PositionChannel } from '@reprise/platform';
import type { Generation, ReadModel } from './generation';
import { Registry, type Checkpoint } from './registry';

/** How long a reader uses the checkpoint that it last read, before it reads the registry again. */
export const CHECKPOINT_CACHE_MS = 1000;
const POLL_MS = 250;
const MAX_WAIT_MS = 20_000;

/** Gives readers the live generation of one read model, once that has reached the position that they need. */
export class LiveModel<G extends Generation> {
  readonly registry: Registry<G>;
  private known: Checkpoint<G> | undefined;
  private knownAt = 0;
  private announced = 0;
  private readonly advanced = new Notifier();
  readonly stop: () => void;

  private readonly refresh = coalesced(async (): Promise<void> => {
    this.known = await this.registry.live();
    this.knownAt = Date.now();
  });

  /**
   * @param progress Projectors publish the position that they have reached.
   * @param demand Readers publish the position that they wait for.
   */
  constructor(
    db: Db,
    model: ReadModel<G>,
    readonly progress: PositionChannel,
    readonly demand: PositionChannel,
  ) {
    this.registry = new Registry(db, model);
    this.stop = progress.subscribe(() => {
      this.forgetCheckpoint();
      this.announced++;
      this.advanced.notify();
    });
  }

  /** Makes the next reader ask which generation is live. */
  forgetCheckpoint(): void {
    this.knownAt = 0;
  }

  /** The live generation, once it holds every event up to `position`. */
  async at(position: number): Promise<G> {
    return (await this.checkpointAt(position)).generation;
  }

  async checkpointAt(position: number): Promise<Checkpoint<G>> {
    const deadline = Date.now() + MAX_WAIT_MS;
    if (this.known && this.known.position >= position && Date.now() - this.knownAt < CHECKPOINT_CACHE_MS)
      return this.known;
    for (;;) {
      const announcedBefore = this.announced;
      if (position > (this.known?.position ?? 0)) this.demand.publish(position);
      await this.refresh();
      if (this.known && this.known.position >= position) return this.known;
      if (Date.now() > deadline) {
        const reached = this.known?.position ?? 0;
        throw unavailable(
          `the read models for ${this.registry.model.name} have reached event ${reached} of ${position}: the projector is rebuilding them, or is down`,
        );
      }
      if (announcedBefore === this.announced) await this.advanced.wait(POLL_MS);
    }
  }
}

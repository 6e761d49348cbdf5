import type { Db } from 'mongodb';
import { unavailable } from '@reprise/domain';
import { Bell, coalesced, type Doorbell } from '@reprise/platform';
import type { Generation } from './generations/generation';
import { Registry, type Checkpoint } from './generations/registry';

/** How long a reader trusts what it knows about the live generation. */
export const TRUST_MS = 1000;
const POLL_MS = 250;
const PATIENCE_MS = 20_000;

/** A reader's way to the live read models. */
export class Views {
  readonly registry: Registry;
  private known: Checkpoint | undefined;
  private knownAt = 0;
  private announced = 0;
  private readonly advanced = new Bell();
  readonly stop: () => void;

  private readonly refresh = coalesced(async (): Promise<void> => {
    const live = await this.registry.live();
    this.known = live?.current ? live : undefined;
    this.knownAt = Date.now();
  });

  /**
   * @param doorbell Projectors ring it with the position that they have reached.
   * @param demand Readers ring it with the position that they wait for.
   */
  constructor(
    db: Db,
    readonly doorbell: Doorbell,
    readonly demand: Doorbell,
  ) {
    this.registry = new Registry(db);
    this.stop = doorbell.listen(() => {
      this.distrust();
      this.announced++;
      this.advanced.ring();
    });
  }

  /** Makes the next reader ask which generation is live. */
  distrust(): void {
    this.knownAt = 0;
  }

  /** The live generation, once it holds every event up to `position`. */
  async at(position: number): Promise<Generation> {
    return (await this.checkpointAt(position)).generation;
  }

  async checkpointAt(position: number): Promise<Checkpoint> {
    const deadline = Date.now() + PATIENCE_MS;
    if (this.known && this.known.position >= position && Date.now() - this.knownAt < TRUST_MS)
      return this.known;
    for (;;) {
      const rings = this.announced;
      if (position > (this.known?.position ?? 0)) this.demand.ring(position);
      await this.refresh();
      if (this.known && this.known.position >= position) return this.known;
      if (Date.now() > deadline) {
        const reached = this.known?.position ?? 0;
        throw unavailable(
          `the read models have reached event ${reached} of ${position}: the projector is rebuilding them, or is down`,
        );
      }
      if (rings === this.announced) await this.advanced.next(POLL_MS);
    }
  }
}

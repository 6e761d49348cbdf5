import type { Container, ContainerEvent } from '../containers/container';
import { evolveContainer } from '../containers/evolve';
import type { Recorded } from '../events/envelope';
import type { Plan } from '../requests/request';
import { containerFor } from '../reuse/assignment';
import type { Requester } from '../reuse/joining';
import { mismatch, type ContainerFilterTest } from '../reuse/matching';
import { digestOf } from '../values/json';
import type { Timestamp } from '../values/time';

/** Beside the container of an identical request, a request is checked against this many with its fingerprint. */
const MAX_CANDIDATES = 16;

interface Planned {
  /** The local name of the request that would make it. */
  maker: string;
  container: Container;
}

/** The containers that a batch's requests would make, so that a preview can tell which of them would share one. */
export class PlannedContainers {
  private readonly byFingerprint = new Map<string, Planned[]>();
  /** By the digest of all that a new container is made of. */
  private readonly identical = new Map<string, Planned>();

  constructor(
    private readonly now: Timestamp,
    private readonly passes: ContainerFilterTest,
  ) {}

  add(maker: string, request: Requester, plan: Plan): void {
    const data = containerFor(request, plan);
    const queued = { type: 'ContainerQueued', data } as Recorded<ContainerEvent>;
    const stamp = { uuid: '', createdAt: this.now, modifiedAt: this.now };
    const planned = {
      maker,
      container: { ...evolveContainer(undefined as never, queued), ...stamp } as Container,
    };
    const others = this.byFingerprint.get(data.fingerprint) ?? [];
    if (others.length < MAX_CANDIDATES) this.byFingerprint.set(data.fingerprint, [...others, planned]);
    if (!this.identical.has(identityOf(plan))) this.identical.set(identityOf(plan), planned);
  }

  /** The local name of an earlier request whose container this request would join. */
  makerFor(request: Requester, plan: Plan): string | undefined {
    const candidates = plan.fingerprints.flatMap((fingerprint) => this.byFingerprint.get(fingerprint) ?? []);
    return candidates
      .concat(this.identical.get(identityOf(plan)) ?? [])
      .find(({ container }) => !mismatch(request, plan, container, this.passes))?.maker;
  }
}

const identityOf = ({ fingerprints, resources, scheduling }: Plan): string =>
  digestOf([fingerprints[0], resources, scheduling]);

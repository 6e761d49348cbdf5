import { Injectable } from '@nestjs/common';
import { containerPasses } from '@reprise/arvados';
import {
  canonicalSpec,
  describeChanges,
  isRefusal,
  own,
  sameJson,
  whyRunAgain,
  type Plan,
  type Requester,
  type RunSpec,
  type Timestamp,
} from '@reprise/domain';
import { InputAddresses } from '../../mounts/input-addresses';
import type { EarlierWork } from './earlier-work';

/** Says why a request would run, from its user's own earlier work and nobody else's. */
@Injectable()
export class RunExplainer {
  constructor(private readonly addresses: InputAddresses) {}

  /** For a request that has no container to reuse or join. */
  async explain(earlier: EarlierWork, request: Requester, plan: Plan, now: Timestamp): Promise<string> {
    const { attributes } = request;
    if (!attributes.use_existing) return 'it asks for no reuse';

    const same = await earlier.containerWith(plan.fingerprints[0]);
    if (same) return whyRunAgain(request, plan, same, now, containerPasses);

    const namesake = attributes.name === null ? undefined : await earlier.requestNamed(attributes.name);
    return (
      (namesake?.plan && (await this.changesSince(namesake.plan.spec, plan.spec))) ?? 'it has not run before'
    );
  }

  /** Two mounts may have the same files out of different collections, and then only their addresses are equal. */
  private async changesSince(earlier: RunSpec, later: RunSpec): Promise<string | undefined> {
    const canonical = async (spec: RunSpec, other: RunSpec): Promise<RunSpec> => {
      const differing = Object.entries(spec.mounts).filter(
        ([target, mount]) => !sameJson(mount, own(other.mounts, target)),
      );
      const inputs = await this.addresses.of(Object.fromEntries(differing)).catch((error: unknown) => {
        // Garbage collection has removed an earlier input.
        if (isRefusal(error, 'not-found')) return {};
        throw error;
      });
      return canonicalSpec(spec, inputs);
    };
    return describeChanges(await canonical(earlier, later), await canonical(later, earlier));
  }
}

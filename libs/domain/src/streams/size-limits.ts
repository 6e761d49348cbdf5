import type { Container } from '../containers/container';
import type { Plan, Request } from '../requests/request';
import { describeLimit, type Limit } from '../values/limits';
import { Refusal } from '../values/refusal';
import type { LogEvent, State } from './catalog';

/** A limit on the parts of an object that clients write, taken together. */
interface SizeRule {
  /** How a refusal names the parts together. */
  whole: string;
  limit: Limit;
  /** By the names under which clients know them. */
  parts(state: State): object;
}

const MEBIBYTE: Limit = { most: 2 ** 20, unit: 'bytes' };

const attributesOf = (kind: string): SizeRule => ({
  whole: `the ${kind}'s attributes`,
  limit: MEBIBYTE,
  parts: (state) => ('attributes' in state ? state.attributes : {}),
});

const REPORTS: SizeRule = {
  whole: "the container's runtime_status and output_properties",
  limit: MEBIBYTE,
  parts(state) {
    const { runtimeStatus, outputProperties } = state as Container;
    return { runtime_status: runtimeStatus, output_properties: outputProperties };
  },
};

/** An executor gets these in one NATS message of 1 MiB. Mounts grow when they are resolved. */
const JOB: SizeRule = {
  whole: "the job's command, environment and resolved mounts",
  limit: { most: 1000 * 2 ** 10, unit: 'bytes' },
  parts(state) {
    const { plan, wait, attributes } = state as Request;
    if (wait) return { ...wait.inputs, command: attributes.command, environment: attributes.environment };
    return plan ? partsOfJob(plan) : {};
  },
};

const partsOfJob = (plan: Plan): object => ({ ...plan.spec, scheduling_parameters: plan.scheduling });

/** Only what a client asks for is refused. The system's own events, such as a result's, are always recorded. */
const RULES: { [Type in LogEvent['type']]?: SizeRule } = {
  CollectionCreated: attributesOf('collection'),
  CollectionEdited: attributesOf('collection'),
  LinkCreated: attributesOf('link'),
  LinkEdited: attributesOf('link'),
  ProjectCreated: attributesOf('project'),
  ProjectEdited: attributesOf('project'),
  ContainerReported: REPORTS,
  RequestPreviewed: JOB,
  RequestCommitted: JOB,
  RequestDeferred: JOB,
};

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value ?? null));

/** A name is short, and an object may need a new one in order to leave the trash or to move. */
const isNameOnly = (event: LogEvent): boolean =>
  'changes' in event.data &&
  Object.keys(event.data.changes).every((key) => key === 'name' || key === 'owner_uuid');

/**
 * Refuses an event that would leave its object larger than the limit, naming the part that grew most. An
 * object that is already past the limit can be renamed, moved, and changed in any way that does not enlarge it.
 */
export function checkGrowth(event: LogEvent, before: State | undefined, after: State): void {
  const rule = RULES[event.type];
  if (!rule || isNameOnly(event)) return;
  const parts = rule.parts(after);
  const bytes = bytesOf(parts);
  if (bytes <= rule.limit.most) return;
  const earlier = (before ? rule.parts(before) : {}) as Record<string, unknown>;
  if (bytes <= bytesOf(earlier)) return;

  const [grown] = Object.entries(parts)
    .map(([field, value]) => ({ field, by: bytesOf(value) - bytesOf(earlier[field]) }))
    .sort((a, b) => b.by - a.by);
  throw tooLarge(rule, grown?.field);
}

/** For a plan that is made when a wait ends, and so is not refused to a client. Only its mounts have grown since. */
export const checkJobSize = (plan: Plan): Refusal | undefined =>
  bytesOf(partsOfJob(plan)) > JOB.limit.most ? tooLarge(JOB, 'mounts') : undefined;

const tooLarge = ({ whole, limit }: SizeRule, field: string | undefined): Refusal =>
  new Refusal('too-large', `makes ${whole} together larger than ${describeLimit(limit)}`, field);

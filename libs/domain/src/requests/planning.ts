import { abilitiesFor } from '../containers/abilities';
import {
  isLiteral,
  isPathTarget,
  isWritable,
  mountsOutput,
  type Mount,
  type ResolvedMount,
} from '../containers/mounts';
import type { Image, Range, RunSpec } from '../containers/run-spec';
import { fingerprintOf } from '../containers/fingerprint';
import { canonicalSpec, type InputAddress } from '../containers/canonical-spec';
import { own } from '../values/json';
import { innermost, isWithin } from '../values/paths';
import { member } from '../values/field-paths';
import { invalid, type Refusal } from '../values/refusal';
import type { RequestAttributes } from './attributes';
import type { Plan } from './request';

/** Which mounts may lie under the output path. */
export interface OutputMountPolicy {
  /** `read-only` is the specification's rule. */
  allows: 'read-only' | 'any';
  /** The name of the setting that chooses the policy, which a refusal mentions. */
  setting: string;
}

/** Why these attributes could not run, whatever their names resolve to. */
export function checkRunnable(attributes: RequestAttributes, policy: OutputMountPolicy): Refusal | undefined {
  const missing = [
    attributes.container_image === null && 'container_image',
    attributes.output_path === null && attributes.extras?.run?.output !== null && 'output_path',
    attributes.runtime_constraints.ram === undefined && 'runtime_constraints.ram',
    attributes.runtime_constraints.vcpus === undefined && 'runtime_constraints.vcpus',
  ].find((field) => field !== false);
  if (missing) return invalid(missing, 'is required to commit a request');
  return (
    checkOutputPath(attributes) ??
    checkOutputMounts(attributes, policy) ??
    checkLayout(attributes) ??
    checkVariables(attributes)
  );
}

/** `runsByDefault` says whether the image has a CMD or an ENTRYPOINT. */
export function checkCommand(
  { command, entrypoint, extras }: RequestAttributes,
  runsByDefault: boolean,
): Refusal | undefined {
  if (entrypoint)
    return command === null && entrypoint.length === 0
      ? invalid('command', "is required, because an empty entrypoint drops the image's ENTRYPOINT and CMD")
      : undefined;
  return command === null && !runsByDefault && !extras?.run?.hosting?.entrypoint?.length
    ? invalid('command', 'is required, because the image has no CMD or ENTRYPOINT')
    : undefined;
}

function checkVariables({ environment, secret_environment }: RequestAttributes): Refusal | undefined {
  const shared = secret_environment?.names.find((name) => Object.hasOwn(environment, name));
  return shared === undefined
    ? undefined
    : invalid(member('secret_environment', shared), 'is also a variable in environment');
}

const pathTargets = (mounts: Record<string, Mount>): string[] => Object.keys(mounts).filter(isPathTarget);

function checkOutputPath({ mounts, output_path }: RequestAttributes): Refusal | undefined {
  if (output_path === null) return undefined;
  const home = innermost(output_path, pathTargets(mounts));
  if (!home) return invalid('output_path', `${output_path} must be, or be inside, the target of a mount`);
  if (mounts[home]?.kind === 'keep') return invalid('output_path', 'cannot be in a keep mount');
  return undefined;
}

/** Applies to Uncommitted requests too: the specification refuses to create such a request. */
export function checkOutputMounts(
  { mounts, output_path }: RequestAttributes,
  policy: OutputMountPolicy,
): Refusal | undefined {
  for (const [target, mount] of Object.entries(mounts)) {
    if (output_path === null || target === output_path || !isWithin(target, output_path)) continue;
    const isCollection = mount.kind === 'collection' || mountsOutput(mount);
    if (isCollection && !isWritable(mount)) continue;
    const field = member('mounts', target);
    if (!isCollection && !isLiteral(mount)) {
      return invalid(field, `a ${mount.kind} mount cannot be under output_path`);
    }
    if (policy.allows !== 'any') {
      const what = isLiteral(mount) ? `a ${mount.kind} mount` : 'a writable collection';
      return invalid(field, `${what} can be under output_path only where ${policy.setting}=any is set`);
    }
  }
  return undefined;
}

function checkLayout({ mounts, secret_mounts }: RequestAttributes): Refusal | undefined {
  const targets = pathTargets(mounts);
  const secrets = secret_mounts?.targets ?? [];
  const shared = secrets.find((target) => own(mounts, target));
  if (shared) return invalid(member('secret_mounts', shared), 'is also a target in mounts');

  const files = [...targets.filter((target) => isLiteral(mounts[target] as Mount)), ...secrets];
  for (const target of [...targets, ...secrets]) {
    const file = files.find((other) => other !== target && isWithin(target, other));
    if (file) return invalid(member('mounts', target), `is inside ${file}, which is a file`);
  }
  for (const [target, mount] of Object.entries(mounts)) {
    if (mount.kind !== 'file') continue;
    const field = member(member('mounts', target), 'path');
    const home = innermost(mount.path, targets);
    const holder = home === undefined ? undefined : mounts[home];
    if (!holder || holder.kind === 'file')
      return invalid(field, 'must be, or be inside, the target of a mount of another kind');
    if ((target === 'stdout' || target === 'stderr') && (!isWritable(holder) || home === mount.path)) {
      return invalid(field, 'must be a file inside a writable mount');
    }
  }
  return undefined;
}

export interface Resolution {
  image: Image;
  mounts: Record<string, ResolvedMount>;
  /** Other sets of mounts that would satisfy the request too. */
  alternatives?: Record<string, ResolvedMount>[];
  /** By target, an address for each collection mount that depends only on the names and bytes in it. */
  inputs?: Record<string, InputAddress>;
}

export function planOf(
  attributes: RequestAttributes,
  { image, mounts, alternatives = [], inputs = {} }: Resolution,
): Plan {
  const {
    runtime_constraints: constraints,
    scheduling_parameters: scheduling,
    output_path: path,
  } = attributes;
  const spec: RunSpec = {
    image,
    ...(attributes.entrypoint && { entrypoint: attributes.entrypoint }),
    command: attributes.command,
    cwd: attributes.cwd,
    environment: attributes.environment,
    mounts,
    secrets: attributes.secret_mounts?.digest ?? null,
    ...(attributes.secret_environment && { secretEnvironment: attributes.secret_environment.digest }),
    output: path === null ? null : { path, glob: attributes.output_glob },
    reach: { api: constraints.API ?? false, internet: constraints.internet ?? false },
    ...attributes.extras?.run,
  };
  const [canonical, asSent] = [canonicalSpec(spec, inputs), spec].map(fingerprintOf) as [string, string];
  const older = alternatives.flatMap((other) => {
    const otherSpec = { ...spec, mounts: other };
    return (canonical === asSent ? [otherSpec] : [canonicalSpec(otherSpec, inputs), otherSpec]).map(
      fingerprintOf,
    );
  });
  const abilities = abilitiesFor(spec);
  return {
    spec,
    fingerprints: canonical === asSent ? [canonical, ...older] : [canonical, asSent, ...older],
    resources: resourceRangesOf(attributes),
    scheduling: {
      partitions: scheduling.partitions ?? [],
      maxRunTime: scheduling.max_run_time ?? 0,
      ...(abilities.length > 0 && { abilities }),
      ...attributes.extras?.scheduling,
    },
  };
}

export const resourceRangesOf = ({
  runtime_constraints: constraints,
  extras,
}: RequestAttributes): Plan['resources'] => ({
  vcpus: rangeOf(extras?.vcpus ?? constraints.vcpus),
  ram: rangeOf(constraints.ram),
  gpus: rangeOf(constraints.gpus),
});

const rangeOf = (amount: number | Range = 0): Range => (Array.isArray(amount) ? amount : [amount, amount]);

import { asJson, mapValues, whyNotReusable, type Container, type JsonObject } from '@reprise/domain';
import { commonRecord } from './common';

export function containerRecord(container: Container): JsonObject {
  const { spec, resources, scheduling } = container;
  return Object.assign(commonRecord('container', container), {
    state: container.status,
    priority: container.priority,
    fingerprint: container.fingerprint,
    container_image: spec.image.archive ?? spec.image.id,
    command: spec.command,
    cwd: spec.cwd,
    environment: spec.environment,
    mounts: mapValues(spec.mounts, (mount) =>
      asJson(mount.kind === 'git_tree' ? { kind: mount.kind, tree: mount.tree, blob: mount.blob } : mount),
    ),
    output_path: spec.output?.path ?? null,
    output_glob: spec.output?.glob ?? [],
    runtime_constraints: { ...resources, API: spec.reach.api, internet: spec.reach.internet },
    scheduling_parameters: { partitions: scheduling.partitions, max_run_time: scheduling.maxRunTime },
    runtime_user_uuid: container.runAs,
    locked_by_uuid: container.lock?.holder ?? null,
    auth_uuid: container.lock?.auth ?? null,
    lock_count: container.lockCount,
    started_at: container.startedAt,
    finished_at: container.finishedAt,
    progress: container.progress,
    runtime_status: container.runtimeStatus,
    exit_code: container.exitCode,
    out_of_memory: container.outOfMemory,
    not_reusable_reason: whyNotReusable(container) ?? null,
    cancel_cause: container.cancelCause,
    output: container.output?.hash ?? null,
    output_properties: container.outputProperties,
    log: container.log?.hash ?? null,
    forgotten: container.forgotten,
    cost: 0,
    subrequests_cost: 0,
  });
}

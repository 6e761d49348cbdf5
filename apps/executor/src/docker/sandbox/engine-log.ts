import type { HostConfig } from 'dockerode';
import type { Job } from '@reprise/contracts';
import type { Engine } from '../engine/engine';

// The engine keeps a copy of a container's output, so that a restarted executor can read it back.

const DOCKER_LOG = { Type: 'local', Config: { 'max-size': '32m', 'max-file': '2', compress: 'false' } };
const PODMAN_LOG_BYTES = 64 * 2 ** 20;

/** Such a job's streams go through the executor's process, so no later process can take it over. */
export const redirectsStreams = ({ spec: { mounts } }: Job): boolean =>
  Boolean(mounts.stdin ?? mounts.stdout ?? mounts.stderr);

/** Podman empties a copy that reaches its limit, and leaves no sign of that. So a job that may be taken over has no limit. */
export function engineLogFor(job: Job, { isPodman }: Pick<Engine, 'isPodman'>): HostConfig['LogConfig'] {
  if (!isPodman) return DOCKER_LOG;
  const bytes = job.spec.hosting || redirectsStreams(job) ? PODMAN_LOG_BYTES : Number.MAX_SAFE_INTEGER;
  return { Type: 'k8s-file', Config: { 'max-size': String(bytes) } };
}

/** A copy that is smaller than this, with its times, has lost nothing. Docker drops the older of its two files when both are full. */
export const surelyWholeBytes = ({ isPodman }: Pick<Engine, 'isPodman'>): number =>
  isPodman ? Infinity : 30_000_000;

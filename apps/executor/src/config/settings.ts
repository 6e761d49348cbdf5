import type { Settings } from '@reprise/platform';

// The settings that more than one part of the executor reads.

export const gatewayUrlOf = (settings: Settings): string =>
  settings.required('REPRISE_URL', 'the URL of the gateway');

export const maxLogBytesOf = (settings: Settings): number =>
  settings.bytes('REPRISE_MAX_LOG_BYTES', 256 * 2 ** 20);

/** How long a job has between SIGTERM and SIGKILL. */
export const jobGraceSecondsOf = (settings: Settings): number =>
  Math.ceil(settings.number('REPRISE_JOB_STOP_SECONDS', 10));

import path from 'node:path';
import type { Job } from '@reprise/contracts';
import { isObject, isWithin, type ImageFacts } from '@reprise/domain';
import { JobFault } from '../../runtime/job-fault';
import type { LocalImage } from '../../runtime/local-image';
import { threadVariables } from '../../runtime/threads';
import { HOSTNAME } from '../../staging/staging-area';
import type { Command } from '../helper/job-scripts';

// What Docker's engine makes of an image's configuration and a job, because results are shared with it.

const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

const wordsIn = (value: unknown): string[] => [value].flat().filter((word) => typeof word === 'string');

const variablesIn = ({ config }: ImageFacts): [string, string][] =>
  wordsIn(config.Env).flatMap((setting) => {
    const at = setting.indexOf('=');
    return at > 0 ? [[setting.slice(0, at), setting.slice(at + 1)]] : [];
  });

const volumesIn = ({ config: { Volumes } }: ImageFacts): string[] =>
  Object.keys(isObject(Volumes) ? Volumes : {}).map((volume) => path.posix.resolve('/', volume));

export function localImageOf(id: string, facts: ImageFacts): LocalImage {
  const { WorkingDir, Entrypoint } = facts.config;
  return {
    id,
    workingDir: wordsIn(WorkingDir)[0] ?? '',
    entrypoint: wordsIn(Entrypoint),
    variables: variablesIn(facts).map(([name]) => name),
    volumes: volumesIn(facts),
  };
}

export function groupOf({ config }: ImageFacts): number | undefined {
  const digits = /:(\d+)$/.exec(wordsIn(config.User)[0] ?? '')?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export function commandOf(
  { spec, resources }: Job,
  facts: ImageFacts,
  secrets: Record<string, string>,
  targets: string[],
): Command {
  const entrypoint = spec.entrypoint ?? wordsIn(facts.config.Entrypoint);
  const args = spec.command?.length ? spec.command : spec.entrypoint ? [] : wordsIn(facts.config.Cmd);
  const [program, ...rest] = [...entrypoint, ...args];
  if (program === undefined) throw new JobFault('It has no command, and neither has its image.');

  const given = [...variablesIn(facts), ...Object.entries(spec.environment), ...Object.entries(secrets)];
  const threads = threadVariables(
    resources.vcpus,
    given.map(([name]) => name),
  );
  if ([program, rest, given].flat(2).some((text) => text.includes('\0')))
    throw new JobFault('Its command or environment holds a NUL character.');
  return {
    entrypoint,
    words: [program, ...rest],
    environment: new Map([
      ['PATH', DEFAULT_PATH],
      ['HOSTNAME', HOSTNAME],
      ...Object.entries(threads),
      ...given,
    ]),
    stopSignal: wordsIn(facts.config.StopSignal)[0]?.toUpperCase().replace(/^SIG/, '') || 'TERM',
    hasStdin: spec.mounts.stdin !== undefined,
    hasGpus: resources.gpus > 0,
    volumes: volumesIn(facts).filter((volume) => !targets.some((target) => isWithin(volume, target))),
    targets,
  };
}

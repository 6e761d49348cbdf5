import type { ContainerCreateOptions, MountSettings } from 'dockerode';

/** Whether the engine is to give a host path the SELinux label that lets containers use it. */
export type MayRelabel = (source: string) => boolean;

/** Docker relabels only what is in `Binds`, so the mounts that need a label move there. */
export function withLabelledBinds(
  options: ContainerCreateOptions,
  mayRelabel: MayRelabel,
): ContainerCreateOptions {
  const mounts = options.HostConfig?.Mounts ?? [];
  const labelled = mounts.filter(({ Type, Source }) => Type === 'bind' && mayRelabel(Source));
  if (labelled.length === 0) return options;
  const Mounts = mounts.filter((mount) => !labelled.includes(mount));
  return { ...options, HostConfig: { ...options.HostConfig, Mounts, Binds: labelled.map(labelledBind) } };
}

/** The label is the shared one, `z`, because jobs share the input cache. */
function labelledBind({ Source, Target, ReadOnly }: MountSettings): string {
  const withColon = [Source, Target].find((each) => each.includes(':'));
  if (withColon)
    throw new Error(
      `With SELinux, Docker cannot mount a path that has a colon: ${JSON.stringify(withColon)}.`,
    );
  return `${Source}:${Target}:${ReadOnly ? 'ro' : 'rw'},z`;
}

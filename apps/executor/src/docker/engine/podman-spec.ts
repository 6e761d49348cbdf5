import type { ContainerCreateOptions, HostConfig, MountSettings } from 'dockerode';
import type { MayRelabel } from './selinux';

// Podman's Docker API rewrites a container's options as its command line's. A comma in a mount's path then starts
// another option, such as another source, and GPUs are dropped. Podman's own API takes them as they are.

const CPU_PERIOD_US = 100_000;
const UNLIMITED = -1;
/** What Docker grants by default, and Podman does not. */
const DOCKER_ONLY_CAPABILITIES = ['AUDIT_WRITE', 'NET_RAW'];
/** Podman grants no more than this label lists. An image's labels are no part of its identity, so its own must not count. */
const CAPABILITIES_LABEL = {
  'io.containers.capabilities':
    'AUDIT_WRITE,CHOWN,DAC_OVERRIDE,FOWNER,FSETID,KILL,NET_BIND_SERVICE,NET_RAW,SETFCAP,SETGID,SETPCAP,SETUID,SYS_CHROOT',
};

export interface CreateOptions extends ContainerCreateOptions {
  /** Variables that Podman is not to set by itself. Only Podman reads this. */
  UnsetEnv?: string[];
}

/** The body with which Podman's own API makes the container that Docker makes of `options`. */
export function podmanSpec(name: string, options: CreateOptions, mayRelabel: MayRelabel): object {
  const host = options.HostConfig ?? {};
  const maxSize = (host.LogConfig?.Config as Record<string, string> | undefined)?.['max-size'];
  return {
    name,
    image: options.Image,
    entrypoint: options.Entrypoint,
    command: options.Cmd,
    env: Object.fromEntries(
      (options.Env ?? []).map((setting) => setting.split(/=(.*)/s, 2) as [string, string]),
    ),
    unsetenv: options.UnsetEnv,
    work_dir: options.WorkingDir,
    create_working_dir: true,
    user: options.User,
    manage_password: false,
    hostname: options.Hostname,
    base_hosts_file: 'none',
    labels: { ...options.Labels, ...(!dropsAll(host) && CAPABILITIES_LABEL) },
    stdin: options.OpenStdin,
    init: host.Init,
    systemd: 'false',
    sdnotifyMode: 'ignore',
    // Removing a running container would otherwise wait ten seconds for it.
    stop_timeout: 0,
    // With no time-out, even for a check that is off, Podman refuses an operator's `podman update`.
    healthconfig: { Test: ['NONE'], Timeout: 1e9 },
    log_configuration: { driver: host.LogConfig?.Type, size: Number(maxSize ?? 0) },
    mounts: host.Mounts?.map((mount) => mountOf(mount, mayRelabel)),
    shm_size: host.ShmSize || undefined,
    devices: host.DeviceRequests?.flatMap(({ DeviceIDs = [] }) => DeviceIDs).map((id) => ({
      path: `nvidia.com/gpu=${id}`,
    })),
    resource_limits: limitsOf(host),
    ...securityOf(host),
    ...networkOf(options),
  };
}

function mountOf(mount: MountSettings, mayRelabel: MayRelabel): object {
  const { Type: type, Source: source, Target: destination, TmpfsOptions: tmpfs } = mount;
  if (tmpfs) {
    const options = ['noexec', 'notmpcopyup', `size=${tmpfs.SizeBytes}`, `mode=${tmpfs.Mode.toString(8)}`];
    return { type, source: type, destination, options };
  }
  const options = ['rbind', mount.ReadOnly ? 'ro' : 'rw', ...(mayRelabel(source) ? ['z'] : [])];
  return { type, source, destination, options };
}

const limitsOf = ({ Memory: limit, MemorySwap: swap, NanoCpus, PidsLimit }: HostConfig): object => ({
  memory: limit ? { limit, swap } : undefined,
  cpu: NanoCpus ? { period: CPU_PERIOD_US, quota: Math.round((NanoCpus / 1e9) * CPU_PERIOD_US) } : undefined,
  pids: { limit: PidsLimit ?? UNLIMITED },
});

const dropsAll = ({ CapDrop }: HostConfig): boolean =>
  (CapDrop as string[] | undefined)?.includes('ALL') ?? false;

function securityOf(host: HostConfig): object {
  return {
    privileged: Boolean(host.Privileged),
    cap_add: dropsAll(host) ? [] : DOCKER_ONLY_CAPABILITIES,
    cap_drop: host.CapDrop as string[] | undefined,
    read_only_filesystem: Boolean(host.ReadonlyRootfs),
    selinux_opts: (host.SecurityOpt as string[] | undefined)?.map((option) => option.replace(/^label=/, '')),
  };
}

function networkOf({ HostConfig, NetworkingConfig }: ContainerCreateOptions): object {
  const mode = HostConfig?.NetworkMode ?? 'none';
  if (mode === 'none' || mode === 'host') return { netns: { nsmode: mode } };
  const [, other] = /^container:(.*)$/.exec(mode) ?? [];
  if (other) return { netns: { nsmode: 'container', value: other } };
  const aliases = NetworkingConfig?.EndpointsConfig?.[mode]?.Aliases;
  // The default network is `bridge` in Podman's Docker API, and `default` in its own.
  return { netns: { nsmode: 'bridge' }, Networks: { [mode === 'bridge' ? 'default' : mode]: { aliases } } };
}

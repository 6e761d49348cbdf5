export type PortProtocol = 'tcp' | 'udp';

/** A check that an executor makes against a container's own address, and no other. */
export type Probe = { port: number; intervalSeconds: number; timeoutSeconds: number } & (
  | { kind: 'port' }
  /** A GET of `path`, whose status must be in the inclusive range. */
  | { kind: 'http'; path: string; statuses: [min: number, max: number]; tls?: boolean }
);

export interface HostVolume {
  /** On the host. */
  source: string;
  /** In the container. */
  target: string;
  readOnly: boolean;
}

/** What a container may use beyond what is reserved for it. Null is no limit. */
export interface Limits {
  vcpus?: number | null;
  ram?: number | null;
  /** The size of `/dev/shm`, in bytes. */
  sharedMemory?: number;
}

/** What an application's instance needs of its host, beyond what any container gets. */
export interface Hosting {
  /** Containers of the same application share a network. */
  application: string;
  user: { uuid: string; name: string };
  hostname: string;
  aliases: string[];
  ports: { port: number; protocol: PortProtocol }[];
  probe: Probe | null;
  entrypoint: string[] | null;
  limits: Limits;
  privileged: boolean;
  volumes: HostVolume[];
  /** Where the user's workspace is mounted. */
  workspace: string | null;
  /** Mounted archives, each to be unpacked into a `tmp` mount. */
  archives: { from: string; into: string }[];
  /** Secret mounts whose text is base64, and whose files hold the bytes. */
  encoded: string[];
}

/** Where a running instance can be reached, and whether it answers. */
export interface Presence {
  /** The name of its executor. */
  host: string;
  /** Its address in its application's network. */
  ip: string;
  /** `address` is the `host:port` at which each is published. */
  ports: { port: number; protocol: PortProtocol; address: string }[];
  ready: boolean;
}

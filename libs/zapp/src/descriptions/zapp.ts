/** Version 3 of the Zoe application description, under its own names. */

export interface Range {
  min: number | null;
  max: number | null;
}

export interface ZappResources {
  /** Bytes. */
  memory: Range;
  cores: Range;
  /** Bytes of `/dev/shm`. */
  shm?: number | null;
}

export interface Volume {
  name: string;
  path: string;
  read_only: boolean;
}

export interface Port {
  name: string;
  url_template: string;
  protocol: 'tcp' | 'udp';
  port_number: number;
  /** Asks for a path on Zoe's reverse proxy. Ports here are reached directly, so it is only a hint. */
  proxy?: boolean;
}

export interface ZappService {
  name: string;
  environment: [name: string, value: string][];
  volumes: Volume[];
  image: string;
  monitor: boolean;
  total_count: number;
  essential_count: number;
  resources: ZappResources;
  startup_order: number;
  ports: Port[];
  command?: string | null;
  work_dir?: string | null;
  /** What a host must be labelled with. */
  labels?: string[];
  network?: string | null;
  /** Zoe itself ignores it. */
  replicas?: number;
}

export interface Zapp {
  name: string;
  version: number;
  will_end: boolean;
  size: number;
  services: ZappService[];
  disable_autorestart?: boolean;
}

export type Warn = (field: string, message: string) => void;

/** Zoe numbers a service's instances from 0, with nothing between the name and the number. */
export const instanceName = (service: string, index: number | string): string => `${service}${index}`;

/** The service that has an instance of this name. */
export function serviceOfInstance(services: ZappService[], instance: string): ZappService | undefined {
  return services.find(({ name, total_count: total }) => {
    const index = instance.slice(name.length);
    return instance.startsWith(name) && /^(0|[1-9]\d*)$/.test(index) && Number(index) < total;
  });
}

import {
  applicationDefaults,
  asJson,
  checkApplication,
  componentDefaults,
  invalid,
  own,
  Placeholders,
  type ApplicationSpec,
  type ComponentSpec,
} from '@reprise/domain';
import { instanceName, serviceOfInstance } from '../descriptions/instance-names';
import { readZapp, type Warn } from '../descriptions/read';
import type { Range } from '../descriptions/resources';
import type { Zapp, ZappService } from '../descriptions/zapp';
import { fillValue } from './placeholders';
import { splitCommand } from './split-command';

const WORKSPACE = '/mnt/workspace';
/** Users have no Unix accounts here, so an image that creates an account gets the usual first id. */
const UNIX_ID = '1000';
const MIN_CORES = 0.01;

/** The operator's settings. */
export interface ZoeSite {
  deployment: string;
  /** What is reserved for a service that has no minimum. Memory is in bytes. */
  cores: number;
  memory: number;
  autorestart: boolean;
}

export const DEFAULT_ZOE_SITE: ZoeSite = {
  deployment: 'prod',
  cores: 0.1,
  memory: 512 * 2 ** 20,
  autorestart: true,
};

export interface ZappTranslation {
  spec: ApplicationSpec;
  /** Fields that are accepted, but ignored in whole or in part. */
  warnings: { field: string; message: string }[];
  /** Fields that are valid, but ask for something that this site cannot provide. */
  unmetNeeds: { field: string; message: string }[];
}

interface Execution {
  zapp: Zapp;
  name: string;
  site: ZoeSite;
  warn: Warn;
}

const dnsName = (instance: string, site: ZoeSite): string =>
  `${instance}-${Placeholders.number}-${site.deployment}`;

const reserved = ({ min, max }: Range, fallback: number): number =>
  min || Math.min(fallback, max || Infinity);

function environmentOf(
  service: ZappService,
  field: string,
  { zapp, name, site, warn }: Execution,
): Record<string, string> {
  const instance = instanceName(service.name, Placeholders.index);
  const values = {
    user_name: Placeholders.user,
    execution_id: Placeholders.number,
    execution_name: name,
    deployment_name: site.deployment,
    'dns_name#self': dnsName(instance, site),
  };
  const lookUp = (placeholder: string): string | undefined => {
    const peer = /^dns_name#(.*)$/.exec(placeholder)?.[1];
    return (
      own(values, placeholder) ??
      (peer && serviceOfInstance(zapp.services, peer) ? dnsName(peer, site) : undefined)
    );
  };
  const given = service.environment.map(
    ([variable, value], index) =>
      [variable, fillValue(value, lookUp, `${field}.environment[${index}][1]`, warn)] as const,
  );
  return {
    ZOE_UID: UNIX_ID,
    ZOE_GID: UNIX_ID,
    ...Object.fromEntries(given),
    EXECUTION_ID: Placeholders.number,
    DEPLOY_NAME: site.deployment,
    SERVICE_NAME: instance,
    ZOE_USER: Placeholders.user,
    ZOE_WORKSPACE: WORKSPACE,
  };
}

function translateService(service: ZappService, field: string, execution: Execution): ComponentSpec {
  const { site, zapp } = execution;
  const { cores, memory, shm } = service.resources;
  if (service.monitor && service.essential_count === 0)
    throw invalid(
      `${field}.essential_count`,
      'must be at least 1 for a monitor, whose end is what ends the execution',
    );
  const defaults = componentDefaults(service.name);
  const restarts = !service.monitor && site.autorestart && !zapp.disable_autorestart;
  const command = splitCommand(service.command ?? '', `${field}.command`);
  return {
    ...defaults,
    essential: service.essential_count,
    elastic: service.total_count - service.essential_count,
    startOrder: service.startup_order,
    restart: { ...defaults.restart, when: restarts ? 'on-failure' : 'never', limit: null },
    ...(service.monitor && { monitor: 'any' }),
    image: service.image,
    command: command.length > 0 ? command : null,
    cwd: service.work_dir ?? null,
    environment: environmentOf(service, field, execution),
    resources: {
      vcpus: Math.max(reserved(cores, site.cores), MIN_CORES),
      ram: reserved(memory, site.memory),
      gpus: 0,
    },
    limits: {
      vcpus: cores.max ? Math.max(cores.max, MIN_CORES) : null,
      ram: memory.max || null,
      ...(shm && { sharedMemory: shm }),
    },
    volumes: service.volumes.map(({ name, path, read_only: readOnly }) => ({
      source: path,
      target: `/mnt/${name}`,
      readOnly,
    })),
    workspace: WORKSPACE,
    hostname: dnsName(Placeholders.instance, site),
    aliases: [Placeholders.instance],
    ports: service.ports.map(({ name, port_number: port, protocol, url_template: template }) => ({
      name,
      port,
      protocol,
      // With no proxy in front of it, a service is at the root of its own address.
      url: template.replaceAll('{ip_port}', Placeholders.address).replace(/\/?\{proxy_path\}\/?/g, '/'),
    })),
  };
}

/**
 * Turns a ZApp into an application. `name` names the execution, and defaults to the ZApp's name. Throws a
 * `Refusal` for a ZApp that no site could run.
 */
export function translateZapp(document: unknown, site: ZoeSite, name?: string): ZappTranslation {
  const warnings: ZappTranslation['warnings'] = [];
  const warn: Warn = (field, message) => void warnings.push({ field, message });
  const zapp = readZapp(document, warn);
  const execution = { zapp, name: name ?? zapp.name, site, warn };
  if (execution.name.length > 128) throw invalid('name', 'must have at most 128 characters');

  const spec: ApplicationSpec = {
    ...applicationDefaults(execution.name, { format: 'zapp', document: asJson(zapp) }),
    uniqueName: false,
    willEnd: zapp.will_end,
    size: zapp.size,
    requiredPartitions: [...new Set(zapp.services.flatMap(({ labels = [] }) => labels))],
    separator: '',
    components: zapp.services.map((service, index) =>
      translateService(service, `services[${index}]`, execution),
    ),
  };
  const refusal = checkApplication(spec);
  if (refusal) throw refusal;
  const unmetNeeds = zapp.services.flatMap(({ network }, index) =>
    network
      ? {
          field: `services[${index}].network`,
          message: 'each execution has a network of its own, and can join no other',
        }
      : [],
  );
  return { spec, warnings, unmetNeeds };
}

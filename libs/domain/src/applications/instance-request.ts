import type { Hosting } from '../containers/hosting';
import type { LiteralMount, Mount } from '../containers/mounts';
import type { RequestExtras } from '../requests/attributes';
import { isEmpty, mapValues, own } from '../values/json';
import { invalid } from '../values/refusal';
import type { Application } from './application';
import type { Instance } from './instance';
import type { ComponentSpec } from './spec';
import { componentOf, fillTemplate, releaseFor } from './status';

/** Where an instance's archives are mounted, to be unpacked. */
const ARCHIVES = '/.reprise/archives';

/** The same key gives the same request, so no launch can make two. */
export const launchKey = ({ uuid, origin }: Application, serial: number): string =>
  `${uuid}/${origin}/${serial}`;

/** What lists and histories find an instance's requests by. */
export const instanceLabels = (application: Application, instance: Instance): Record<string, unknown> => ({
  name: `${application.spec.name}/${instance.name}`,
  properties: { application: application.uuid, component: instance.component, instance: instance.name },
});

/** The request for one run of an instance. `secrets` are its release's, as base64 text by name. */
export function instanceRequest(
  application: Application,
  instance: Instance,
  { priority, secrets }: { priority: number; secrets: Record<string, LiteralMount> },
): { attributes: Record<string, unknown>; extras: RequestExtras } {
  const { spec } = releaseFor(application, instance);
  const component = componentOf(application, instance) as ComponentSpec;
  const fill = (template: string): string => fillTemplate(template, application, instance);
  const { mounts, secretMounts, archives } = mountsOf(component, fill, secrets);
  const { vcpus, ram, gpus } = component.resources;
  const ports = new Map(
    component.ports.map(({ port, protocol }) => [`${port}/${protocol}`, { port, protocol }]),
  );

  const hosting: Hosting = {
    application: application.uuid,
    user: { uuid: application.user, name: application.username },
    hostname: fill(component.hostname),
    aliases: component.aliases.map(fill),
    ports: [...ports.values()],
    probe: component.readiness,
    entrypoint: component.entrypoint?.map(fill) ?? null,
    limits: component.limits ?? {},
    privileged: component.privileged,
    volumes: component.volumes,
    workspace: component.workspace,
    archives,
    encoded: Object.keys(secretMounts),
  };
  const attributes = {
    ...instanceLabels(application, instance),
    state: 'Committed',
    priority,
    use_existing: false,
    container_count_max: 1,
    container_image: component.image,
    command: component.command?.length ? component.command.map(fill) : null,
    cwd: component.cwd ?? '.',
    environment: mapValues(component.environment, fill),
    mounts,
    ...(!isEmpty(secretMounts) && { secret_mounts: secretMounts }),
    runtime_constraints: { vcpus: Math.ceil(vcpus), ram: Math.ceil(ram), gpus },
    scheduling_parameters: { partitions: spec.partitions },
  };
  const scheduling = {
    requiredPartitions: spec.requiredPartitions,
    size: spec.size,
    endless: !spec.willEnd,
    group: {
      id: application.uuid,
      reserve: instance.reserve,
      elastic: instance.elastic,
      ...(spec.oneHost && { oneHost: true }),
    },
  };
  return { attributes, extras: { run: { output: null, hosting }, vcpus, scheduling } };
}

function mountsOf(
  { files }: ComponentSpec,
  fill: (template: string) => string,
  secrets: Record<string, LiteralMount>,
): {
  mounts: Record<string, Mount>;
  secretMounts: Record<string, LiteralMount>;
  archives: Hosting['archives'];
} {
  const mounts: Record<string, Mount> = {};
  const secretMounts: Record<string, LiteralMount> = {};
  const archives: Hosting['archives'] = [];
  for (const [path, file] of Object.entries(files)) {
    const target = path.replace(/\/$/, '');
    if (file.kind === 'text') mounts[target] = { kind: 'text', content: fill(file.content) };
    else if (file.kind === 'folder') mounts[target] = { kind: 'tmp' };
    else if (file.kind === 'secret') {
      const secret = own(secrets, file.name);
      if (!secret) throw invalid('secrets', `the secret ${JSON.stringify(file.name)} is no longer kept`);
      secretMounts[target] = secret;
    } else {
      const from = file.kind === 'archive' ? `${ARCHIVES}/${archives.length}` : target;
      mounts[from] = { kind: 'collection', portable_data_hash: file.collection, path: file.path };
      if (file.kind === 'collection') continue;
      mounts[target] = { kind: 'tmp' };
      archives.push({ from, into: target });
    }
  }
  return { mounts, secretMounts, archives };
}

import {
  applicationDefaults,
  asJson,
  checkApplication,
  componentDefaults,
  componentField,
  Placeholders,
  type ApplicationSpec,
  type ComponentSpec,
  type PublishedPort,
} from '@reprise/domain';
import type { Properties, Service } from '../definitions/service';
import { readService } from '../definitions/read';
import { importsOf, resolveService, type FullComponent, type FullService } from '../definitions/resolve';
import { locationOf } from '../files/locations';
import { TranslationContext, type FieldWarning, type Sources, type YarnSite } from './context';
import { filesOf } from './files';
import { partitionsOf, resourcesOf } from './placement';
import {
  dockerSwitch,
  environmentOf,
  LOG_DIR,
  mappedPorts,
  needsShell,
  processOf,
  volumesOf,
  WORK_DIR,
} from './process';
import { linkedPorts, quicklinksOf } from './quicklinks';
import { supervisionOf } from './supervision';
import { componentVariables, expander, serviceVariables } from './variables';

const KEYTAB = '/yarn/keytabs/service.keytab';
/** Linux allows a host name 64 characters, and an instance's index takes up to three. */
const MAX_HOSTNAME = 60;

export interface YarnTranslation {
  spec: ApplicationSpec;
  /** The keytab, in base64. */
  secrets?: Record<string, string>;
  /** The service is to be saved, and not started. */
  stopped: boolean;
  warnings: FieldWarning[];
  /** If there is an unmet need, `spec` is incomplete: it can be checked, but must not be launched. */
  unmetNeeds: FieldWarning[];
}

/** What every component of a service gets. */
interface Shared extends Pick<ComponentSpec, 'environment' | 'files' | 'volumes'> {
  service: FullService;
  variables: Properties;
  links: Properties;
}

async function resolve(service: Service, context: TranslationContext): Promise<FullService> {
  const saved = new Map<string, FullService>();
  for (const name of importsOf(service)) {
    const found = await context.fetch('artifact.id', name, (sources) => sources.service(name));
    if (found) saved.set(name, found);
  }
  return resolveService(service, saved);
}

async function credentialsOf(
  { kerberos_principal: { principal_name: principal, keytab } = {} }: FullService,
  context: TranslationContext,
): Promise<Pick<Shared, 'environment' | 'files' | 'volumes'> & Pick<YarnTranslation, 'secrets'>> {
  const environment = {
    ...(principal && { KRB5_PRINCIPAL: principal }),
    ...(keytab && { KRB5_KTNAME: KEYTAB, KRB5_CLIENT_KTNAME: KEYTAB }),
  };
  const none = { environment, files: {}, volumes: [] };
  if (!keytab) return none;
  const field = 'kerberos_principal.keytab';
  const location = locationOf(keytab, field);
  if (location.store === 'host')
    return { ...none, volumes: [{ source: location.path, target: KEYTAB, readOnly: true }] };
  const bytes = await context.fetch(field, keytab, (sources) => sources.bytes(location));
  if (!bytes) return none;
  const secrets = { keytab: Buffer.from(bytes).toString('base64') };
  return { ...none, files: { [KEYTAB]: { kind: 'secret', name: 'keytab' } }, secrets };
}

/** `uri` is the registry of an image whose name has none. */
function imageOf({ artifact }: FullComponent, context: TranslationContext, field: string): string | null {
  if (artifact?.type !== 'DOCKER') return null;
  if (!artifact.uri) return artifact.id;
  const registry = /^(?:\w+:\/\/)?([\w.-]+(?::\d+)?)\/?$/.exec(artifact.uri)?.[1];
  if (registry && !/^([^/]*[.:][^/]*|localhost)\//.test(artifact.id)) return `${registry}/${artifact.id}`;
  context.warn(
    `${field}.artifact.uri`,
    'is ignored: it can only be the registry of an image whose id has none',
  );
  return artifact.id;
}

function namesOf(
  { name }: FullComponent,
  service: FullService,
  domain: string,
): Pick<ComponentSpec, 'hostname' | 'aliases'> {
  const { instance, index } = Placeholders;
  // The API's own example leaves out the hyphen: `web0`. That is ambiguous if another component is `web1`.
  const isUnambiguous = !service.components.some(
    (other) => other.name.startsWith(name) && /^\d/.test(other.name.slice(name.length)),
  );
  const full = `${instance}.${domain}`;
  const hostname = `${name}-.${domain}`.length <= MAX_HOSTNAME ? full : instance;
  const names = [
    full,
    instance,
    `${name}.${domain}`,
    name,
    ...(isUnambiguous ? [`${name}${index}.${domain}`] : []),
  ];
  return { hostname, aliases: names.filter((alias) => alias !== hostname) };
}

async function translateComponent(
  component: FullComponent,
  shared: Shared,
  context: TranslationContext,
): Promise<ComponentSpec> {
  const { name } = component;
  const { service } = shared;
  const field = componentField(name);
  const domain = `${service.name}.${context.user}.${context.site.domain}`;
  const variables = { ...shared.variables, ...componentVariables(name) };
  const environment = {
    ...mapKerberosHost(shared.environment, `${Placeholders.instance}.${domain}`),
    LOG_DIR,
    WORK_DIR,
    CONTAINER_ID: Placeholders.request,
    ...environmentOf(component, expander(service, variables)),
  };
  const expand = expander(service, { ...environment, ...variables });
  // In a command, the variables that depend on the image's environment are left for the shell to expand.
  const constants = Object.fromEntries(
    Object.entries(environment).filter((variable) => !needsShell(variable)),
  );

  for (const label of component.quicklinks ?? [])
    if (!Object.hasOwn(service.quicklinks ?? {}, label))
      context.warn(
        `${field}.quicklinks`,
        `names ${JSON.stringify(label)}, which the service does not define`,
      );
  const image = imageOf(component, context, field);
  const files = await filesOf(component, expand, context, field);
  const needsWorkDir = image === null || Object.keys(files).some((path) => path.startsWith(`${WORK_DIR}/`));
  const removed = removedIndexes(component);
  return {
    ...componentDefaults(name),
    ...namesOf(component, service, domain),
    ...processOf(component, environment, expander(service, { ...constants, ...variables })),
    ...supervisionOf(component, expand, context, field),
    essential: component.number_of_containers,
    ...(removed.length > 0 && { removed }),
    dependencies: component.dependencies ?? [],
    image,
    entrypoint: image === null ? [] : null,
    cwd: needsWorkDir ? WORK_DIR : null,
    resources: resourcesOf(component, context, field),
    privileged: component.run_privileged_container ?? dockerSwitch(component, 'RUN_PRIVILEGED_CONTAINER'),
    files: { [WORK_DIR]: { kind: 'folder' }, [LOG_DIR]: { kind: 'folder' }, ...shared.files, ...files },
    volumes: [...shared.volumes, ...volumesOf(component, context, field)],
    ports: [...linkedPorts(shared.links, name, domain), ...mappedPorts(component, field).map(plainPort)],
  };
}

/** Kerberos principals write their own host as `_HOST`. */
const mapKerberosHost = ({ KRB5_PRINCIPAL: principal, ...rest }: Properties, host: string): Properties =>
  principal ? { ...rest, KRB5_PRINCIPAL: principal.replace('/_HOST', `/${host}`) } : rest;

const plainPort = (port: number): PublishedPort => ({
  name: `port ${port}`,
  port,
  protocol: 'tcp',
  url: `http://${Placeholders.address}/`,
});

const removedIndexes = ({ name, decommissioned_instances: instances = [] }: FullComponent): number[] =>
  instances
    .flatMap((instance) => new RegExp(`^${name}-(\\d{1,6})(?:\\.|$)`).exec(instance)?.[1] ?? [])
    .map(Number);

/** Turns a Yarnfile into an application. Throws a `Refusal` for a Yarnfile that no site could run. */
export async function translateYarnfile(
  document: unknown,
  site: YarnSite,
  user: string,
  sources: Sources,
): Promise<YarnTranslation> {
  const context = new TranslationContext(site, user, sources);
  const { state, ...given } = readService(document, context.warn);
  const service = await resolve(given, context);
  if (service.docker_client_config)
    context.cannotProvide(
      'docker_client_config',
      "images are pulled with the executor's own credentials; leave it out",
    );

  const variables = serviceVariables(service, site, user);
  const links = quicklinksOf(service, variables);
  const { secrets, ...credentials } = await credentialsOf(service, context);
  const components: ComponentSpec[] = [];
  for (const component of service.components)
    components.push(
      await translateComponent(component, { service, variables, links, ...credentials }, context),
    );

  const source = {
    format: 'yarn' as const,
    document: asJson(service),
    notes: { quicklinks: links },
  };
  const spec: ApplicationSpec = {
    ...applicationDefaults(service.name, source),
    ...partitionsOf(service, context),
    version: service.version,
    description: service.description ?? null,
    lifetime: service.lifetime === undefined || service.lifetime < 0 ? null : service.lifetime,
    willEnd: components.every(({ restart }) => restart.when !== 'always'),
    after: service.dependencies ?? [],
    components,
  };
  // There are no components only if all are imported from services that could not be read.
  const refusal = components.length > 0 && checkApplication(spec);
  if (refusal) throw refusal;
  return {
    spec,
    secrets,
    stopped: state === 'STOPPED',
    warnings: context.warnings,
    unmetNeeds: context.unmetNeeds,
  };
}

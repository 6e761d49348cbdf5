import { checkLimit, componentField, invalid, mapValues, type Limit } from '@reprise/domain';
import {
  INHERITABLE_FIELDS,
  type Component,
  type ConfigFile,
  type Configuration,
  type Inheritable,
  type Service,
} from './service';

/** A component with its service's defaults applied. */
export type FullComponent = Component & Required<Pick<Component, 'configuration' | 'number_of_containers'>>;

/** A service with its imports resolved, and its defaults copied into each component. */
export interface FullService extends Service {
  components: FullComponent[];
}

const MAX_UNIQUE_NAME = 44;
/** No application can reach these limits. They are checked early, because each component gets a copy of the defaults. */
const MAX_COMPONENTS: Limit = { most: 1000, unit: 'components' };
const MAX_RESOLVED: Limit = { most: 2 * 2 ** 20, unit: 'bytes' };

const importedBy = ({ artifact }: Component): string | undefined =>
  artifact?.type === 'SERVICE' ? artifact.id : undefined;

/** A component with no artifact inherits its service's artifact, even if that artifact is another service. */
function declaredComponents(service: Service): Component[] {
  if (service.artifact?.type !== 'SERVICE') return service.components;
  return service.components.map((component) => ({ artifact: service.artifact, ...component }));
}

/** The names of the services whose components `service` imports. */
export const importsOf = (service: Service): string[] => [
  ...new Set(declaredComponents(service).flatMap((component) => importedBy(component) ?? [])),
];

function mergeFiles(own: ConfigFile[], base: ConfigFile[]): ConfigFile[] {
  const files = new Map(base.map((file) => [file.dest_file, file]));
  for (const file of own) {
    const inherited = files.get(file.dest_file);
    files.set(file.dest_file, {
      ...inherited,
      ...file,
      properties: { ...inherited?.properties, ...file.properties },
    });
  }
  return [...files.values()];
}

const mergeConfiguration = (own?: Configuration, base?: Configuration): Configuration => ({
  properties: { ...base?.properties, ...own?.properties },
  env: { ...base?.env, ...own?.env },
  files: mergeFiles(own?.files ?? [], base?.files ?? []),
});

/** Configuration merges key by key. Any other field of the component replaces the inherited field whole. */
function inherit({ launch_command: command, ...own }: Component, base: Inheritable): FullComponent {
  const given = Object.entries(base).filter(([, value]) => value !== undefined);
  return {
    number_of_containers: 1,
    ...(Object.fromEntries(given) as Inheritable),
    ...own,
    ...(command?.trim() && { launch_command: command }),
    configuration: mergeConfiguration(own.configuration, base.configuration),
  };
}

const defaultsOf = (service: Service): Inheritable =>
  mapValues(INHERITABLE_FIELDS, (_, key) => service[key as keyof Inheritable]);

/**
 * Adds the components of imported services, and applies defaults. If an imported service is not in `saved`,
 * overrides of its components and dependencies on them are left out, so that the rest can still be checked.
 */
export function resolveService(service: Service, saved: ReadonlyMap<string, FullService>): FullService {
  const declared = declaredComponents(service);
  const own = declared.filter((component) => !importedBy(component));
  const components = new Map(own.map((component) => [component.name, component]));
  const origins = new Map<string, string>();
  let { quicklinks } = service;

  for (const name of importsOf(service)) {
    quicklinks = { ...saved.get(name)?.quicklinks, ...quicklinks };
    for (const imported of saved.get(name)?.components ?? []) {
      const earlier = origins.get(imported.name);
      if (earlier)
        throw invalid(
          componentField(imported.name),
          `comes from both of the services ${earlier} and ${name}`,
        );
      origins.set(imported.name, name);
      const override = components.get(imported.name);
      components.set(imported.name, override ? inherit(override, imported) : imported);
    }
  }

  checkLimit('components', Math.max(declared.length, components.size), MAX_COMPONENTS);
  const copies = components.size * JSON.stringify(service.configuration ?? {}).length;
  checkLimit('components', JSON.stringify(service).length + copies, MAX_RESOLVED);

  // A dependency on an importing component becomes a dependency on each imported component.
  const expandDependency = (name: string): string[] => {
    const source = components.has(name) ? undefined : declared.find((each) => each.name === name);
    const imported = source && saved.get(importedBy(source) ?? '');
    return imported?.components.map((component) => component.name) ?? [name];
  };
  let full = [...components.values()].map((component) => ({
    ...inherit(component, defaultsOf(service)),
    dependencies: [...new Set(component.dependencies?.flatMap(expandDependency))],
  }));

  if (importsOf(service).some((name) => !saved.has(name))) {
    const known = new Set(full.filter(canRun).map((component) => component.name));
    full = full
      .filter(canRun)
      .map((each) => ({ ...each, dependencies: each.dependencies.filter((name) => known.has(name)) }));
  }
  const resolved = { ...service, quicklinks, components: full };
  if (resolved.artifact?.type === 'SERVICE') delete resolved.artifact;
  for (const component of full) checkComponent(component);
  return resolved;
}

const canRun = ({ artifact, launch_command: command }: Component): boolean =>
  artifact?.type === 'DOCKER' || Boolean(command?.trim());

function checkComponent(component: FullComponent): void {
  const field = componentField(component.name);
  if (!canRun(component))
    throw invalid(`${field}.launch_command`, 'is required unless the artifact is a DOCKER image');
  if (component.unique_component_support && component.name.length > MAX_UNIQUE_NAME)
    throw invalid(
      `${field}.name`,
      `must have at most ${MAX_UNIQUE_NAME} characters with unique_component_support`,
    );
}

import { invalid, mapValues, member, type ComponentSpec, type HostVolume } from '@reprise/domain';
import type { Properties } from '../definitions/definitions';
import type { FullComponent } from '../definitions/resolve';
import type { Expand } from '../files/format';
import { isShellName, shellQuoted } from '../files/render';
import type { Context } from './context';

export const WORK_DIR = '/yarn/work';
export const LOG_DIR = '/yarn/logs';

const DOCKER = 'YARN_CONTAINER_RUNTIME_DOCKER_';

/** YARN runs a command with bash, which a small image may not have. */
const SHELL = ['/bin/sh', '-c', 'command -v bash >/dev/null && exec bash -c "$0"; exec /bin/sh -c "$0"'];

/** `{{NAME}}`, `${NAME}` or `$NAME`. */
const REFERENCE = /(\{\{[A-Za-z_]\w*\}\}|\$\{[A-Za-z_]\w*\}|\$[A-Za-z_]\w*)/;

export const dockerSwitch = ({ configuration }: FullComponent, name: string): boolean =>
  configuration.env[DOCKER + name]?.toLowerCase() === 'true';

function dockerList({ configuration }: FullComponent, name: string): string[] {
  return (configuration.env[DOCKER + name] ?? '').split(',').flatMap((item) => item.trim() || []);
}

/** What a node manager fills in: the log folder, and the separator of a class path. */
const withNodeValues = (text: string): string =>
  text.replaceAll('<LOG_DIR>', LOG_DIR).replaceAll('<CPS>', ':');

/** A component's variables, with those of YARN replaced in their values. */
export const environmentOf = (component: FullComponent, expand: Expand): Properties =>
  mapValues(component.configuration.env, (value) => withNodeValues(expand(value)));

/** In ENTRYPOINT mode, commas and spaces part arguments unless they are in double quotes. */
export const splitArguments = (command: string): string[] =>
  (command.match(/(?:"[^"]*"|[^\s,])+/g) ?? []).map((word) => word.replace(/"([^"]*)"/g, '$1'));

/** Sets a variable from others, such as the image's PATH. A name that is not set stays as it was written. */
function assignment(name: string, value: string): string {
  const parts = value
    .split(REFERENCE)
    .map((part, index) =>
      index % 2 === 0 ? part && shellQuoted(part) : `\${${part.replace(/\W/g, '')}-${shellQuoted(part)}}`,
    );
  return `${name}=${parts.join('')}; export ${name}\n`;
}

/** Only the shell in the container knows the values that the image sets. */
export const needsShell = ([name, value]: [string, string]): boolean =>
  isShellName(name) && REFERENCE.test(value);

export function processOf(
  component: FullComponent,
  environment: Properties,
  expand: Expand,
): Pick<ComponentSpec, 'command' | 'environment'> {
  const command = component.launch_command?.trim();
  if (!command) return { command: null, environment };
  if (component.artifact?.type === 'DOCKER' && dockerSwitch(component, 'RUN_OVERRIDE_DISABLE'))
    return { command: splitArguments(withNodeValues(command)), environment };

  const variables = Object.entries(environment);
  const script = withNodeValues(expand(command)).replace(/\{\{([A-Za-z_]\w*)\}\}/g, '${$1}');
  const assignments = variables.filter(needsShell).map(([name, value]) => assignment(name, value));
  return {
    command: [...SHELL, assignments.join('') + script],
    environment: Object.fromEntries(variables.filter((variable) => !needsShell(variable))),
  };
}

export function volumesOf(component: FullComponent, context: Context, field: string): HostVolume[] {
  const place = member(`${field}.configuration.env`, `${DOCKER}MOUNTS`);
  return dockerList(component, 'MOUNTS').flatMap((mount) => {
    const [, source, target, mode] =
      /^([^:]+):(\/[^:]*)(?::(r[ow])?\+?(?:r?(?:shared|slave|private))?)?$/.exec(mount) ?? [];
    if (!source || !target)
      throw invalid(place, `has ${JSON.stringify(mount)}, which is not SOURCE:/TARGET[:ro|:rw]`);
    if (source.startsWith('/')) return { source, target, readOnly: mode === 'ro' };
    context.needs(
      place,
      `${JSON.stringify(source)} is not a path on the host; give that file an absolute dest_file`,
    );
    return [];
  });
}

/** The container's side of each `[[IP:]HOST_PORT]:PORT`. The host's port is the executor's to choose. */
export function mappedPorts(component: FullComponent, field: string): number[] {
  return dockerList(component, 'PORTS_MAPPING').map((mapping) => {
    const port = Number(/(?:^|:)(\d{1,5})$/.exec(mapping)?.[1]);
    if (port >= 1 && port <= 65_535) return port;
    throw invalid(
      member(`${field}.configuration.env`, `${DOCKER}PORTS_MAPPING`),
      `has ${JSON.stringify(mapping)}, which does not end with a port`,
    );
  });
}

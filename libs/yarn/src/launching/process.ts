import { invalid, mapValues, member, type ComponentSpec, type HostVolume } from '@reprise/domain';
import type { Properties } from '../definitions/service';
import type { FullComponent } from '../definitions/resolve';
import type { Expand } from '../files/format';
import { isShellName, shellQuoted } from '../files/render';
import type { TranslationContext } from './context';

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

/** Fills in what YARN's node manager would: the log folder, and the separator of a class path. */
const withNodeValues = (text: string): string =>
  text.replaceAll('<LOG_DIR>', LOG_DIR).replaceAll('<CPS>', ':');

/** A component's environment, with YARN's variables replaced in the values. */
export const environmentOf = (component: FullComponent, expand: Expand): Properties =>
  mapValues(component.configuration.env, (value) => withNodeValues(expand(value)));

/** In ENTRYPOINT mode, commas and spaces separate arguments unless they are in double quotes. */
export const splitArguments = (command: string): string[] =>
  (command.match(/(?:"[^"]*"|[^\s,])+/g) ?? []).map((word) => word.replace(/"([^"]*)"/g, '$1'));

/** A shell line that sets a variable from others, such as the image's PATH. An unset name stays as written. */
function assignment(name: string, value: string): string {
  const parts = value
    .split(REFERENCE)
    .map((part, index) =>
      index % 2 === 0 ? part && shellQuoted(part) : `\${${part.replace(/\W/g, '')}-${shellQuoted(part)}}`,
    );
  return `${name}=${parts.join('')}; export ${name}\n`;
}

/** Whether a value refers to other variables. Only the shell in the container knows those that the image sets. */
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

export function volumesOf(
  component: FullComponent,
  context: TranslationContext,
  field: string,
): HostVolume[] {
  const place = member(`${field}.configuration.env`, `${DOCKER}MOUNTS`);
  return dockerList(component, 'MOUNTS').flatMap((mount) => {
    const [, source, target, mode] =
      /^([^:]+):(\/[^:]*)(?::(r[ow])?\+?(?:r?(?:shared|slave|private))?)?$/.exec(mount) ?? [];
    if (!source || !target)
      throw invalid(place, `has ${JSON.stringify(mount)}, which is not SOURCE:/TARGET[:ro|:rw]`);
    if (source.startsWith('/')) return { source, target, readOnly: mode === 'ro' };
    context.cannotProvide(
      place,
      `${JSON.stringify(source)} is not a path on the host; give that file an absolute dest_file`,
    );
    return [];
  });
}

/** The container's side of each `[[IP:]HOST_PORT]:PORT`. The executor chooses the host's port. */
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

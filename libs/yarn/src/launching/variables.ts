import { invalid, own, Placeholders } from '@reprise/domain';
import type { Properties } from '../definitions/service';
import type { FullService } from '../definitions/resolve';
import type { Expand } from '../files/format';
import type { YarnSite } from './context';

/** No application can be larger than this, and variables that refer to each other could otherwise fill the memory. */
const MAX_EXPANDED = 2 ** 20;
const MAX_EXPANDED_PER_SERVICE = 8 * MAX_EXPANDED;

/** The length of all the texts that have been expanded for a service. */
const expandedFor = new WeakMap<FullService, number>();

export function serviceVariables(service: FullService, site: YarnSite, user: string): Properties {
  const { fileSystem, zookeeper } = site;
  return {
    SERVICE_NAME: service.name,
    'SERVICE_NAME.lc': service.name,
    USER: user,
    DOMAIN: site.domain,
    SERVICE_ZK_PATH: `/services/yarn/users/${user}/${service.name}`,
    SERVICE_HDFS_DIR: `${fileSystem?.replace(/(?<=[^/])\/$/, '') ?? ''}/user/${user}/.yarn/services/${service.name}`,
    ...(fileSystem && {
      CLUSTER_FS_URI: fileSystem,
      CLUSTER_FS_HOST: /\/\/([^/:]*)/.exec(fileSystem)?.[1] ?? '',
    }),
    ...(zookeeper && { CLUSTER_ZK_QUORUM: zookeeper }),
  };
}

export const componentVariables = (name: string): Properties => ({
  COMPONENT_NAME: name,
  'COMPONENT_NAME.lc': name,
  COMPONENT_INSTANCE_NAME: Placeholders.instance,
  COMPONENT_ID: Placeholders.index,
  CONTAINER_ID: Placeholders.request,
});

/** `WEB-0_IP` and `WEB-0_HOST`. */
function peerVariable(service: FullService, name: string): string | undefined {
  const [, upper, index, part] = /^(.+)-(\d{1,6})_(IP|HOST)$/.exec(name) ?? [];
  if (upper === undefined) return undefined;
  const component = service.components.find((each) => each.name.toUpperCase() === upper);
  return (
    component && (part === 'IP' ? Placeholders.ipOf : Placeholders.hostOf)(component.name, Number(index))
  );
}

/** Replaces each known `${NAME}`, in one pass. Unknown names stay as written, for a shell or a program to read. */
export function expander(service: FullService, variables: Properties): Expand {
  return (text, escape = (value) => value) => {
    let size = text.length;
    const expanded = text.replace(/\$\{([^${}]+)\}/g, (whole, name: string) => {
      const value = own(variables, name) ?? peerVariable(service, name);
      if ((size += value?.length ?? 0) > MAX_EXPANDED)
        throw invalid(
          'configuration',
          'has a text that is larger than 1 MiB once its variables are replaced',
        );
      return value === undefined ? whole : escape(value);
    });
    const total = (expandedFor.get(service) ?? 0) + size;
    if (total > MAX_EXPANDED_PER_SERVICE)
      throw invalid('configuration', 'is larger than 8 MiB in all once its variables are replaced');
    expandedFor.set(service, total);
    return expanded;
  };
}

import { own, Placeholders, type PublishedPort } from '@reprise/domain';
import type { Properties } from '../definitions/service';
import type { FullService } from '../definitions/resolve';
import { componentVariables, expander } from './variables';

/** A link that a component lists is resolved as that component's first instance would see it. */
export function quicklinksOf(service: FullService, variables: Properties): Properties {
  const links = Object.entries(service.quicklinks ?? {}).map(([label, url]) => {
    const name = service.components.find(({ quicklinks }) => quicklinks?.includes(label))?.name;
    const first = name && {
      ...componentVariables(name),
      COMPONENT_INSTANCE_NAME: `${name}-0`,
      COMPONENT_ID: '0',
    };
    const expand = expander(service, { ...variables, ...first });
    return [expand(label), expand(url)] as const;
  });
  return Object.fromEntries(links);
}

/**
 * A link names a host that only the service's own network knows. So the link's port is published, which
 * gives each instance of that component a URL that works from outside.
 */
export function linkedPorts(links: Properties, component: string, domain: string): PublishedPort[] {
  return Object.entries(links).flatMap(([name, link]) => {
    const [, scheme = '', host = '', given, rest = ''] =
      /^([a-z][\w+.-]*):\/\/([^/:?#]+)(?::(\d+))?(.*)$/is.exec(link) ?? [];
    const instance =
      /^@reprise\.(?:ip|host)\.([\w-]+)\.\d+@$/.exec(host)?.[1] ?? host.replace(`.${domain}`, '');
    const port = Number(given ?? own({ http: 80, https: 443 }, scheme.toLowerCase()));
    const isOwn = instance.startsWith(component) && /^(-?\d+)?$/.test(instance.slice(component.length));
    if (!isOwn || !(port >= 1 && port <= 65_535)) return [];
    return { name, port, protocol: 'tcp' as const, url: `${scheme}://${Placeholders.address}${rest}` };
  });
}

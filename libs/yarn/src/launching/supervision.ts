import {
  decimal,
  expected,
  flag,
  integer,
  invalid,
  MAX_REMEMBERED_FAILURES,
  member,
  type ComponentSpec,
  type Probe,
  type RestartPolicy,
} from '@reprise/domain';
import type { ReadinessCheck } from '../definitions/definitions';
import type { FullComponent } from '../definitions/resolve';
import type { Expand } from '../files/format';
import { MasterProperties, type Context } from './context';

const RESTARTS = { ALWAYS: 'always', ON_FAILURE: 'on-failure', NEVER: 'never' } as const;
const OWN_HOSTS = ['${THIS_HOST}', 'localhost', '127.0.0.1', '0.0.0.0'];
const CHECK_PROPERTIES: Record<ReadinessCheck['type'], string[]> = {
  DEFAULT: [],
  PORT: ['port', 'timeout'],
  HTTP: ['url', 'port', 'timeout', 'min.success', 'max.success'],
};
const port = integer(1, 65_535);

function probeOf(
  component: FullComponent,
  intervalSeconds: number,
  expand: Expand,
  context: Context,
  field: string,
): Probe | null {
  const { type = 'DEFAULT', properties = {} } = component.readiness_check ?? {};
  const place = (key: string): string => member(`${field}.readiness_check.properties`, key);
  for (const key of Object.keys(properties))
    if (!CHECK_PROPERTIES[type].includes(key))
      context.warn(place(key), `has no effect on a ${type} check here`);
  if (type === 'DEFAULT') return null;
  const timing = {
    intervalSeconds,
    timeoutSeconds: integer(1, 600_000)(properties.timeout ?? 1000, place('timeout')) / 1000,
  };
  if (type === 'PORT') {
    if (properties.port === undefined) throw invalid(place('port'), 'is required for a PORT check');
    return { kind: 'port', port: port(expand(properties.port), place('port')), ...timing };
  }

  const url = expand(properties.url ?? `http://\${THIS_HOST}:${properties.port ?? 80}/`).trim();
  const [, scheme, host = '', given, path = ''] =
    /^(https?):\/\/([^/:?#\s]+)(?::(\d+))?([/?][^#\s]*)?(?:#.*)?$/i.exec(url) ?? [];
  if (!scheme)
    throw expected(place('url'), 'a URL such as http://${THIS_HOST}:8080/ready', properties.url ?? url);
  if (!OWN_HOSTS.includes(host))
    context.warn(place('url'), 'is asked of the instance itself, whatever host it names');
  const tls = scheme.toLowerCase() === 'https';
  const least = integer(100, 599)(properties['min.success'] ?? 200, place('min.success'));
  return {
    kind: 'http',
    port: port(given ?? (tls ? 443 : 80), place('url')),
    path: (path.startsWith('/') ? path : `/${path}`).replace(/[^!-~]+/g, encodeURIComponent),
    statuses: [
      least,
      integer(least, 999)(properties['max.success'] ?? Math.max(least, 299), place('max.success')),
    ],
    ...(tls && { tls }),
    ...timing,
  };
}

function restartOf(component: FullComponent, master: MasterProperties): RestartPolicy {
  const threshold = master.get('container-failure-per-component.threshold', integer(-1)) ?? 10;
  const retries = master.get('container-failure.retry.max', integer(-1)) ?? 0;
  const interval = master.get('container-failure.retry-interval-ms', integer(0));
  const window = master.get('failure-count-reset.window', integer(-1)) ?? 21_600;
  // YARN counts a failure only when a container has used up its retries.
  const limit = Math.min((threshold + 1) * (retries + 1) - 1, MAX_REMEMBERED_FAILURES);
  return {
    when: RESTARTS[component.restart_policy ?? 'ALWAYS'],
    delaySeconds: (interval ?? 1000) / 1000,
    maxDelaySeconds: (interval ?? 30_000) / 1000,
    limit: threshold < 0 || retries < 0 ? null : limit,
    windowSeconds: window > 0 ? window : null,
  };
}

function healthOf(master: MasterProperties): ComponentSpec['health'] {
  const percent = master.get('container-health-threshold.percent', decimal(-1, 100)) ?? 0;
  const windowSeconds = master.get('container-health-threshold.window-secs', integer(0)) ?? 600;
  const initialDelaySeconds = master.get('container-health-threshold.init-delay-secs', integer(0)) ?? 600;
  return percent > 0 ? { percent, windowSeconds, initialDelaySeconds } : undefined;
}

/** When a component's instances are ready, when they run again, and when their service gives up. */
export function supervisionOf(
  component: FullComponent,
  expand: Expand,
  context: Context,
  field: string,
): Pick<ComponentSpec, 'readiness' | 'restart' | 'health' | 'monitor'> {
  const master = new MasterProperties(
    component.configuration.properties,
    `${field}.configuration.properties`,
  );
  const interval = master.get('readiness-check-interval.seconds', integer(1, 86_400)) ?? 1;
  const [restart, health] = [restartOf(component, master), healthOf(master)];
  const decides = master.get('container-state-report-as-service-state', flag);
  // An instance has its address before it runs, so it is ready with or without the default check.
  master.get('default-readiness-check.enabled', flag);
  master.warnOfTheRest(context.warn);
  return {
    readiness: probeOf(component, interval, expand, context, field),
    restart: health ? { ...restart, limit: null } : restart,
    ...(health && { health }),
    ...(decides && { monitor: 'all' }),
  };
}

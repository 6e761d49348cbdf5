import {
  invalid,
  MAX_REMEMBERED_FAILURES,
  member,
  type ComponentSpec,
  type Probe,
  type RestartPolicy,
} from '@reprise/domain';
import { decimal, expected, flag, integer, parse } from '@reprise/schema';
import type { ReadinessCheck } from '../definitions/service';
import type { FullComponent } from '../definitions/resolve';
import type { Expand } from '../files/format';
import type { TranslationContext } from './context';
import { MasterProperties } from './master-properties';

const RESTARTS = { ALWAYS: 'always', ON_FAILURE: 'on-failure', NEVER: 'never' } as const;
const OWN_HOSTS = ['${THIS_HOST}', 'localhost', '127.0.0.1', '0.0.0.0'];
const CHECK_PROPERTIES: Record<ReadinessCheck['type'], string[]> = {
  DEFAULT: [],
  PORT: ['port', 'timeout'],
  HTTP: ['url', 'port', 'timeout', 'min.success', 'max.success'],
};
const port = integer(1, 65_535);
const timeoutMs = integer(1, 600_000);
const httpStatus = integer(100, 599);
const count = integer(0);
/** -1 turns a limit off. */
const countOrNone = integer(-1);
const percentage = decimal(-1, 100);
const checkInterval = integer(1, 86_400);

function probeOf(
  component: FullComponent,
  intervalSeconds: number,
  expand: Expand,
  context: TranslationContext,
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
    timeoutSeconds: parse(timeoutMs, properties.timeout ?? 1000, place('timeout')) / 1000,
  };
  if (type === 'PORT') {
    if (properties.port === undefined) throw invalid(place('port'), 'is required for a PORT check');
    return { kind: 'port', port: parse(port, expand(properties.port), place('port')), ...timing };
  }

  const url = expand(properties.url ?? `http://\${THIS_HOST}:${properties.port ?? 80}/`).trim();
  const [, scheme, host = '', given, path = ''] =
    /^(https?):\/\/([^/:?#\s]+)(?::(\d+))?([/?][^#\s]*)?(?:#.*)?$/i.exec(url) ?? [];
  if (!scheme)
    throw invalid(
      place('url'),
      expected('a URL such as http://${THIS_HOST}:8080/ready', properties.url ?? url),
    );
  if (!OWN_HOSTS.includes(host))
    context.warn(place('url'), 'is asked of the instance itself, whatever host it names');
  const tls = scheme.toLowerCase() === 'https';
  const least = parse(httpStatus, properties['min.success'] ?? 200, place('min.success'));
  return {
    kind: 'http',
    port: parse(port, given ?? (tls ? 443 : 80), place('url')),
    path: (path.startsWith('/') ? path : `/${path}`).replace(/[^!-~]+/g, encodeURIComponent),
    statuses: [
      least,
      parse(integer(least, 999), properties['max.success'] ?? Math.max(least, 299), place('max.success')),
    ],
    ...(tls && { tls }),
    ...timing,
  };
}

function restartOf(component: FullComponent, master: MasterProperties): RestartPolicy {
  const threshold = master.get('container-failure-per-component.threshold', countOrNone) ?? 10;
  const retries = master.get('container-failure.retry.max', countOrNone) ?? 0;
  const interval = master.get('container-failure.retry-interval-ms', count);
  const window = master.get('failure-count-reset.window', countOrNone) ?? 21_600;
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
  const percent = master.get('container-health-threshold.percent', percentage) ?? 0;
  const windowSeconds = master.get('container-health-threshold.window-secs', count) ?? 600;
  const initialDelaySeconds = master.get('container-health-threshold.init-delay-secs', count) ?? 600;
  return percent > 0 ? { percent, windowSeconds, initialDelaySeconds } : undefined;
}

/** When a component's instances count as ready, when they restart, and when their service fails. */
export function supervisionOf(
  component: FullComponent,
  expand: Expand,
  context: TranslationContext,
  field: string,
): Pick<ComponentSpec, 'readiness' | 'restart' | 'health' | 'monitor'> {
  const master = new MasterProperties(
    component.configuration.properties,
    `${field}.configuration.properties`,
  );
  const interval = master.get('readiness-check-interval.seconds', checkInterval) ?? 1;
  const [restart, health] = [restartOf(component, master), healthOf(master)];
  const endsService = master.get('container-state-report-as-service-state', flag);
  // Read only to avoid a warning: an instance has its address before it runs, so the default check always passes.
  master.get('default-readiness-check.enabled', flag);
  master.warnOfUnread(context.warn);
  return {
    readiness: probeOf(component, interval, expand, context, field),
    restart: health ? { ...restart, limit: null } : restart,
    ...(health && { health }),
    ...(endsService && { monitor: 'all' }),
  };
}

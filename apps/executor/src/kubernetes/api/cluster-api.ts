import fs from 'node:fs';
import path from 'node:path';
import { ApiException, CoreV1Api, KubeConfig } from '@kubernetes/client-node';
import { isRefusal, unavailable } from '@reprise/domain';
import { messageOf, SettingError, withTimeLimit, type Settings } from '@reprise/platform';

const CALL_MS = 30_000;

/** The API server's refusal of a call, in its own words. Asking again would not help. */
export class ApiRefusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const statusOf = (error: unknown): number | undefined =>
  error instanceof ApiRefusal ? error.status : undefined;

/** The executor's connection to one namespace of a cluster. */
export class ClusterApi {
  readonly config: KubeConfig;
  readonly namespace: string;
  private readonly core: CoreV1Api;

  constructor(settings: Settings) {
    try {
      this.config = loadConfig(settings);
      this.core = this.config.makeApiClient(CoreV1Api);
    } catch (error) {
      throw new SettingError(`The Kubernetes configuration cannot be used: ${messageOf(error)}`);
    }
    const context = this.config.getContextObject(this.config.getCurrentContext());
    this.namespace = settings.optional('REPRISE_KUBERNETES_NAMESPACE') ?? context?.namespace ?? 'default';
  }

  /** Throws an `ApiRefusal`, or an `unavailable` refusal if the call is worth making again. */
  async call<T>(request: (core: CoreV1Api, namespace: string) => Promise<T>): Promise<T> {
    try {
      const timedOut = (): Error => new Error(`no answer in ${CALL_MS / 1000} seconds`);
      return await withTimeLimit(CALL_MS, request(this.core, this.namespace), timedOut);
    } catch (error) {
      const message = error instanceof ApiException ? messageIn(error) : messageOf(error);
      const status = error instanceof ApiException ? error.code : 503;
      if (status === 429 || status >= 500) throw unavailable(`Kubernetes does not answer: ${message}`);
      throw new ApiRefusal(status, message);
    }
  }

  /** Like `call`, and undefined if there is no such object. */
  ifPresent<T>(request: (core: CoreV1Api, namespace: string) => Promise<T>): Promise<T | undefined> {
    return this.call(request).catch((error: unknown) => {
      if (statusOf(error) === 404) return undefined;
      throw error;
    });
  }
}

export const isOutage = (error: unknown): boolean => isRefusal(error, 'unavailable');

/** The client's own default reads `process.env`, and falls back on an API server at localhost. */
function loadConfig(settings: Settings): KubeConfig {
  const config = new KubeConfig();
  const named = settings.optional('KUBECONFIG')?.split(path.delimiter).filter(Boolean);
  if (!named && settings.optional('KUBERNETES_SERVICE_HOST')) {
    config.loadFromCluster();
    return config;
  }
  const files = named ?? [path.join(settings.optional('HOME') ?? '', '.kube', 'config')];
  const [first, ...others] = files.filter((file) => fs.existsSync(file));
  if (first === undefined) throw new Error(`there is no ${files.join(' or ')}. Set KUBECONFIG.`);
  config.loadFromFile(first);
  for (const file of others) {
    const other = new KubeConfig();
    other.loadFromFile(file);
    config.mergeConfig(other, Boolean(config.getCurrentContext()));
  }
  return config;
}

/** The body is a `Status` object, as text or parsed, unless a proxy has answered. */
function messageIn({ body, code }: ApiException<unknown>): string {
  try {
    const { message } = (typeof body === 'string' ? JSON.parse(body) : body) as { message?: unknown };
    return typeof message === 'string' ? message : `status ${code}`;
  } catch {
    return `status ${code}`;
  }
}

import { identityOf, type Image, type ImageFacts, type RegistryCredentials } from '@reprise/domain';
import { messageOf, SettingError, type Settings } from '@reprise/platform';
import { configuredCredentials } from './docker-config';
import { asList } from './json';
import { readImage, type Platform } from './manifests';
import { formatReference, registryOf, type Reference } from './reference';
import { RegistryError } from './registry-error';
import { RepositoryClient } from './repository-client';

/** An image that a registry has. Its `pullable` names one platform's manifest. */
export interface RegistryImage {
  image: Image & { pullable: string };
  /** Whether it has a CMD or an ENTRYPOINT. */
  runsByDefault: boolean;
  facts: ImageFacts;
}

/** An executor's way to registries, with the host's own credentials or with a user's. */
export class Registries {
  private readonly insecure: string[];
  private readonly timeoutMs: number;

  constructor(private readonly settings: Settings) {
    this.timeoutMs = Math.round(settings.number('REPRISE_REGISTRY_TIMEOUT_SECONDS', 60, 0.1) * 1000);
    this.insecure = settings.list('REPRISE_INSECURE_REGISTRIES').map((address) => {
      const registry = registryOf(address);
      if (registry) return registry;
      throw new SettingError(`REPRISE_INSECURE_REGISTRIES must list hosts, but has "${address}".`);
    });
  }

  /**
   * Asks the registry what a reference means, and downloads no layer. Throws a `RegistryError` or a `RegistryOutage`.
   *
   * @param login A user's credentials, in place of the host's own.
   */
  resolve(reference: Reference, platform: Platform, login?: RegistryCredentials): Promise<RegistryImage> {
    return this.withCredentials(reference, login, async (credentials) => {
      const signal = AbortSignal.timeout(this.timeoutMs);
      const client = new RepositoryClient(reference, credentials, this.insecure, signal);
      const wanted = reference.digest ?? reference.tag ?? 'latest';
      const { digest, id, facts } = await readImage(client, wanted, platform);
      return {
        image: { identity: identityOf(facts), id, pullable: formatReference({ ...reference, digest }) },
        runsByDefault: [facts.config.Cmd, facts.config.Entrypoint].some((words) => asList(words).length > 0),
        facts,
      };
    });
  }

  /**
   * Calls `use` with a user's `login`, or else with what the host's configuration has for the repository. If that
   * cannot be read, `use` gets nothing, because a public image needs nothing. A `RegistryError` then says so.
   */
  async withCredentials<T>(
    reference: Reference,
    login: RegistryCredentials | undefined,
    use: (credentials: RegistryCredentials | undefined) => Promise<T>,
  ): Promise<T> {
    let credentials: RegistryCredentials | undefined;
    let problem: string | undefined;
    try {
      credentials = login ?? (await configuredCredentials(reference, this.settings.env));
    } catch (error) {
      problem = messageOf(error);
    }
    try {
      return await use(credentials);
    } catch (error) {
      if (!problem || !(error instanceof RegistryError)) throw error;
      throw new RegistryError(`${error.message} (the executor used no credentials, because ${problem})`);
    }
  }
}

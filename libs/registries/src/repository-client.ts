import type { RegistryCredentials } from '@reprise/domain';
import { asList, asObject, asText, parseJson } from './json';
import { DOCKER_HUB, type Reference } from './reference';
import { isTemporaryStatus, quotable, RegistryError, RegistryOutage } from './registry-error';
import { isLoopback, Transport, type Reply } from './transport';

const HUB_HOST = 'registry-1.docker.io';

/** Reads from one repository by the OCI distribution API, and answers the registry's Basic or Bearer challenge. */
export class RepositoryClient {
  private readonly transport: Transport;
  private origin: URL;
  /** Whether to try plain HTTP if the first call fails with TLS, as Docker does. */
  private mayUseHttp: boolean;
  private authorization: string | undefined;

  constructor(
    private readonly reference: Reference,
    private readonly credentials: RegistryCredentials | undefined,
    insecure: string[],
    signal: AbortSignal,
  ) {
    const address = `https://${reference.registry === DOCKER_HUB ? HUB_HOST : reference.registry}`;
    if (!URL.canParse(address)) throw new RegistryError(`${reference.registry} is not a host`);
    this.origin = new URL(address);
    this.mayUseHttp = isLoopback(this.origin) || insecure.includes(reference.registry);
    this.transport = new Transport(this.origin, insecure, signal);
  }

  /** @param path Under the repository, such as `manifests/latest`. */
  async read(path: string, accept?: string): Promise<Buffer> {
    let reply = await this.send(path, accept);
    // A challenge from the target of a redirect is not the registry's, and is not answered.
    if (reply.status === 401 && reply.url.origin === this.origin.origin && !this.authorization) {
      this.authorization = await this.answer(reply.headers.get('www-authenticate') ?? '');
      if (this.authorization) reply = await this.send(path, accept);
    }
    return this.bodyOf(reply);
  }

  private async send(path: string, accept: string | undefined): Promise<Reply> {
    const { authorization, mayUseHttp } = this;
    const url = new URL(`/v2/${this.reference.repository}/${path}`, this.origin);
    this.mayUseHttp = false;
    try {
      return await this.transport.send(url, { accept, authorization });
    } catch (error) {
      if (!mayUseHttp) throw error;
      this.origin = new URL(`http://${this.reference.registry}`);
      return this.send(path, accept);
    }
  }

  /** The Authorization header that meets a challenge, if there is one. */
  private async answer(challenge: string): Promise<string | undefined> {
    if (!/(^|,)\s*bearer\s/i.test(challenge)) return this.basic();
    const bearer = challenge.replace(/^(.*,)?\s*bearer\s/i, '').matchAll(/(\w+)=(?:"([^"]*)"|([^\s,]*))/g);
    const parameter = new Map(
      [...bearer].reverse().map(([, name = '', quoted, bare]) => [name.toLowerCase(), quoted ?? bare ?? '']),
    );
    const token =
      this.credentials?.registryToken ??
      (await this.requestToken(parameter.get('realm') ?? '', parameter.get('service')));
    return `Bearer ${token}`;
  }

  private basic(): string | undefined {
    const { username = '', password } = this.credentials ?? {};
    return password && `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
  }

  /** The scope is our own and not the challenge's, so that no token allows more than this pull. */
  private async requestToken(realm: string, service: string | undefined): Promise<string> {
    if (!URL.canParse(realm)) throw new RegistryError(`${this.origin.host} names no token service`);
    const url = new URL(realm);
    const wanted = { ...(service && { service }), scope: `repository:${this.reference.repository}:pull` };
    const refreshToken = this.credentials?.identityToken;
    let reply: Reply;
    if (refreshToken) {
      const grant = { grant_type: 'refresh_token', refresh_token: refreshToken, client_id: 'reprise' };
      reply = await this.transport.send(url, { form: new URLSearchParams({ ...wanted, ...grant }) });
    } else {
      for (const [name, value] of Object.entries(wanted)) url.searchParams.set(name, value);
      reply = await this.transport.send(url, { authorization: this.basic() });
    }
    const granted = asObject(parseJson(this.bodyOf(reply).toString()));
    const token = asText(granted.token) ?? asText(granted.access_token);
    if (!token) throw new RegistryError(`${url.host} gave no token`);
    return token;
  }

  /** An error quotes only the API's own error messages, because any server may be behind a user's address. */
  private bodyOf({ url, status, body }: Reply): Buffer {
    if (status === 200) return body;
    const [error] = asList(asObject(parseJson(body.toString())).errors);
    const message = asText(asObject(error).message);
    const reason = `${url.host} answered ${status}${message ? `: ${quotable(message, this.credentials)}` : ''}`;
    throw isTemporaryStatus(status) ? new RegistryOutage(reason) : new RegistryError(reason);
  }
}

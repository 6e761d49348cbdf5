import { randomUUID } from 'node:crypto';
import { expect, vi } from 'vitest';
import { Api } from '@reprise/client';
import { filesIn, folderWith, launchCli, scratch, servers } from './processes';

/** A committed request that runs a shell script. A nonce prevents reuse, unless `environment` is given. */
export const job = (script, overrides = {}) => ({
  state: 'Committed',
  priority: 1,
  container_image: servers.image,
  command: ['sh', '-c', script],
  environment: { NONCE: randomUUID() },
  output_path: '/out',
  runtime_constraints: { vcpus: 1, ram: 64 * 2 ** 20 },
  ...overrides,
  mounts: { '/out': { kind: 'tmp', capacity: 2 ** 26 }, ...overrides.mounts },
});

/** A request that blocks until `release` is called on its container, and then runs `script`. */
export const gated = (script = 'true', overrides = {}) =>
  job(`until [ -e /tmp/go ]; do sleep 0.05; done; ${script}`, overrides);

/** An HTTP and CLI client for one gateway and one token. A path with no leading slash is under /arvados/v1/. */
export class Client {
  constructor(url, token) {
    Object.assign(this, { url, token, api: new Api(url, token) });
  }

  /** Returns the status, headers and body, and does not throw on an error status. */
  async call(method, path, { body, query = {}, headers = {}, signal } = {}) {
    const url = new URL(path.startsWith('/') ? path : `/arvados/v1/${path}`, this.url);
    for (const [key, value] of Object.entries(query))
      url.searchParams.set(key, typeof value === 'string' ? value : JSON.stringify(value));
    const raw = body === undefined || typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(url, {
      method,
      signal,
      body: raw ? body : JSON.stringify(body),
      headers: {
        ...(this.token && { authorization: `Bearer ${this.token}` }),
        ...(!raw && { 'content-type': 'application/json' }),
        ...headers,
      },
    });
    const text = await response.text();
    const json = response.headers.get('content-type')?.startsWith('application/json') && text;
    return { status: response.status, headers: response.headers, body: json ? JSON.parse(text) : text };
  }

  async ok(method, path, options) {
    const { status, body } = await this.call(method, path, options);
    if (status >= 300) throw new Error(`${method} ${path} gave ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  get = (path, query) => this.ok('GET', path, { query });
  post = (path, body, query) => this.ok('POST', path, { body, query });
  put = (path, body, query) => this.ok('PUT', path, { body, query });
  delete = (path) => this.ok('DELETE', path);

  /** `STATUS message` of a call that is expected to fail. */
  async refusal(method, path, body, query) {
    const response = await this.call(method, path, { body, query });
    return `${response.status} ${response.body.errors?.join('; ') ?? 'was not refused'}`;
  }

  submit = (attributes, query) => this.post('container_requests', { container_request: attributes }, query);
  update = (request, attributes) =>
    this.put(`container_requests/${request.uuid}`, { container_request: attributes });
  reload = (request) => this.get(`container_requests/${request.uuid}`);
  containerOf = async (request) => this.get(`containers/${(await this.reload(request)).container_uuid}`);

  /** Waits for a request's container to reach a state, and returns the container. */
  async until(request, state) {
    // Unlike `expect.poll`, this also works in a hook.
    const check = async () => expect((await this.containerOf(request)).state).toBe(state);
    await vi.waitFor(check, { timeout: 45_000, interval: 50 });
    return this.containerOf(request);
  }

  /** Waits for a request to be Final. Returns `{ request, container }`. */
  async finished(request) {
    let last;
    for await (const progress of this.api.watch(request.uuid)) last = progress;
    return last;
  }

  run = async (attributes) => this.finished(await this.submit(attributes));

  /** Runs a request that should succeed, and returns its output's files. */
  async outputOf(attributes) {
    const { request, container } = await this.run(attributes);
    if (!request.output_uuid)
      throw new Error(
        `It failed: ${JSON.stringify(container?.runtime_status)} ${await this.log(container, 'stderr.txt')}`,
      );
    return this.files(request.output_uuid);
  }

  /** A log file, without its timestamps. */
  log = async (container, file = 'stdout.txt') =>
    (await this.get(`/v1/containers/${container.uuid}/log/${file}`)).replace(/^\S+ /gm, '');

  /** Stores `{ path: content }` as a collection. */
  async store(files, ...options) {
    return this.cliJson('put', ...options, folderWith(files));
  }

  async files(id) {
    const folder = scratch();
    await this.cliOk(['get', id, folder]);
    return filesIn(folder);
  }

  launch = (args, options = {}) =>
    launchCli(args, {
      ...options,
      env: { REPRISE_URL: this.url, REPRISE_TOKEN: this.token, ...options.env },
    });
  cli = (args, options) => this.launch(args, options).ended;

  async cliOk(args, options) {
    const result = await this.cli(args, options);
    if (result.code !== 0)
      throw new Error(`reprise ${args.join(' ')} exited with ${result.code}: ${result.stderr}`);
    return result;
  }

  cliJson = async (...args) => JSON.parse((await this.cliOk([...args, '--json'])).stdout);
}

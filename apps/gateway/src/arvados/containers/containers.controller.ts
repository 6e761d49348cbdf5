import { UseInterceptors } from '@nestjs/common';
import { z } from 'zod';
import { Contents, SecretStore, Tokens, type SecretEnvironment, type SecretMounts } from '@reprise/access';
import { CONTAINER, RECORD_KINDS, recordOf, secretEnvironment, secretMounts, TOKEN } from '@reprise/arvados';
import { SchedulerSubjects } from '@reprise/contracts';
import { forbidden, invalid, notFound, sameJson, type Content } from '@reprise/domain';
import { contentOf } from '@reprise/manifests';
import { parse } from '@reprise/schema';
import { Route, Routes, unchecked, type Call, type Path } from '../../http/route';
import { attributesOf } from '../records/attributes';
import { acting, listing, reading, writing, type RecordPage } from '../records/methods';
import { Records } from '../records/records';
import type { Selected } from '../records/selection';
import { DispatcherHeartbeatInterceptor } from './dispatcher-heartbeat.interceptor';

type Container = Selected<'container'>;

const containerToken = TOKEN.record
  .pick({ kind: true, uuid: true, owner_uuid: true, expires_at: true, scopes: true })
  .extend({ api_token: z.string().describe('The secret.') });

const containerSecrets: z.ZodType<{ secret_mounts: SecretMounts; secret_environment?: SecretEnvironment }> =
  z.object({
    secret_mounts: secretMounts,
    secret_environment: secretEnvironment.optional().describe('Left out if it has no secret variables.'),
  });

@Routes('arvados/v1/containers', { section: 'Arvados: containers' })
@UseInterceptors(DispatcherHeartbeatInterceptor)
export class ContainersController {
  constructor(
    private readonly records: Records,
    private readonly contents: Contents,
    private readonly secrets: SecretStore,
    private readonly tokens: Tokens,
  ) {}

  @Route('GET', '', { summary: 'Read a page of containers.', ...listing(CONTAINER) })
  list(call: Call): Promise<RecordPage<Container>> {
    return this.records.list(call, 'container');
  }

  @Route('GET', 'current', { summary: 'Read the container whose token this is.', ...reading(CONTAINER) })
  current(call: Call): Promise<Container> {
    if (!call.caller.container) throw notFound("This token's container");
    return this.records.get(call, 'container', call.caller.container);
  }

  @Route('GET', ':uuid', { summary: 'Read one container.', ...reading(CONTAINER) })
  get(call: Call, { uuid }: Path<'uuid'>): Promise<Container> {
    return this.records.get(call, 'container', uuid);
  }

  @Route('POST', '', { summary: 'Always refused: commit a container request.', reply: CONTAINER.selection })
  create(): never {
    throw forbidden('only the system creates containers: commit a container request');
  }

  @Route(['PUT', 'PATCH'], ':uuid', {
    summary: 'Change a container, as the system or as the running container itself.',
    ...writing(CONTAINER),
  })
  update(call: Call, { uuid }: Path<'uuid'>): Promise<Container> {
    return this.change(call, uuid, attributesOf(call, 'container'));
  }

  @Route('POST', ':uuid/progress', {
    summary: 'Report progress.',
    ...acting(CONTAINER),
    body: unchecked(z.object({ progress: CONTAINER.input.shape.progress.unwrap() })),
  })
  progress(call: Call, { uuid }: Path<'uuid'>): Promise<Container> {
    const progress = call.parameters.progress ?? attributesOf(call, 'container').progress;
    if (progress === undefined) throw invalid('progress', 'is required');
    return this.change(call, uuid, { progress });
  }

  @Route('POST', ':uuid/lock', {
    summary: 'Lock a queued container, as its dispatcher.',
    ...acting(CONTAINER),
  })
  lock(call: Call, { uuid }: Path<'uuid'>): Promise<Container> {
    return this.records.write(call, 'container', SchedulerSubjects.updateContainer, {
      uuid,
      report: {},
      state: 'Locked',
    });
  }

  @Route('POST', ':uuid/unlock', {
    summary: 'Put a locked container back in the queue.',
    ...acting(CONTAINER),
  })
  unlock(call: Call, { uuid }: Path<'uuid'>): Promise<Container> {
    return this.records.write(call, 'container', SchedulerSubjects.updateContainer, {
      uuid,
      report: {},
      state: 'Queued',
    });
  }

  @Route('GET', ':uuid/auth', {
    summary: "Read the container's token, as its dispatcher.",
    reply: containerToken,
  })
  async auth(call: Call, { uuid }: Path<'uuid'>): Promise<z.output<typeof containerToken>> {
    const { lock, runAs } = await this.records.load(call, 'container', uuid);
    if (lock?.holder !== call.caller.token)
      throw forbidden("only the token that locked a container can read the container's token");
    const secret = this.tokens.containerSecret(uuid, lock.auth);
    return {
      kind: RECORD_KINDS.token,
      uuid: lock.auth,
      owner_uuid: runAs,
      api_token: secret,
      expires_at: null,
      scopes: ['all'],
    };
  }

  @Route('GET', ':uuid/secret_mounts', {
    summary: 'Read the secret mounts and variables, as the container.',
    reply: containerSecrets,
  })
  async secretMounts(call: Call, { uuid }: Path<'uuid'>): Promise<z.output<typeof containerSecrets>> {
    const { spec } = await this.records.load(call, 'container', uuid);
    if (call.caller.container !== uuid)
      throw forbidden("only a container's own token can read its secret mounts");
    const mounts = spec.secrets === null ? {} : await this.secrets.read(spec.secrets);
    if (!mounts) throw invalid('secret_mounts', 'have been erased');
    if (!spec.secretEnvironment) return { secret_mounts: mounts };
    const environment = await this.secrets.read<SecretEnvironment>(spec.secretEnvironment);
    if (!environment) throw invalid('secret_environment', 'has been erased');
    return { secret_mounts: mounts, secret_environment: environment };
  }

  private async change(call: Call, uuid: string, attributes: Record<string, unknown>): Promise<Container> {
    const record = recordOf('container', await this.records.load(call, 'container', uuid));
    if (!call.caller.admin && call.caller.container !== uuid)
      throw forbidden('only the system, and a running container itself, can change a container');
    const changed = Object.entries(attributes).filter(
      ([key, value]) => !Object.hasOwn(record, key) || !sameJson(record[key], value),
    );
    const readOnly = changed.find(([key]) => CONTAINER.readOnly.includes(key));
    if (readOnly) throw forbidden(`${readOnly[0]}: only the system sets it`);

    const input = parse(CONTAINER.input, Object.fromEntries(changed));
    const report = {
      progress: input.progress,
      runtimeStatus: input.runtime_status,
      outputProperties: input.output_properties,
      output: await this.content(call, 'output', input.output),
    };
    const result = { exitCode: input.exit_code, log: await this.content(call, 'log', input.log) };
    return this.records.write(call, 'container', SchedulerSubjects.updateContainer, {
      uuid,
      report,
      state: input.state,
      result,
    });
  }

  private async content(
    { caller }: Call,
    field: string,
    hash: string | undefined,
  ): Promise<Content | undefined> {
    if (hash === undefined) return undefined;
    if (!(await this.contents.mayRead(caller, hash)))
      throw invalid(field, `the collection ${hash} was not found`);
    return contentOf(await this.contents.manifest(hash), await this.contents.tree(hash));
  }
}

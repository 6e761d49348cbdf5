import { Controller, Get, HttpCode, Param, Patch, Post, Put } from '@nestjs/common';
import { Contents, SecretStore, Tokens } from '@reprise/access';
import { readContainer, RECORD_KINDS, recordOf } from '@reprise/arvados';
import { SchedulerSubjects } from '@reprise/contracts';
import {
  asJson,
  forbidden,
  invalid,
  notFound,
  sameJson,
  type Content,
  type JsonObject,
} from '@reprise/domain';
import { contentOf } from '@reprise/manifests';
import { Call, Called } from '../../http/call';
import { attributesOf } from '../records/attributes';
import { Records } from '../records/records';

@Controller('arvados/v1/containers')
export class ContainersController {
  constructor(
    private readonly records: Records,
    private readonly contents: Contents,
    private readonly secrets: SecretStore,
    private readonly tokens: Tokens,
  ) {}

  @Get()
  list(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, 'container');
  }

  @Get('current')
  current(@Called() call: Call): Promise<JsonObject> {
    if (!call.caller.container) throw notFound("This token's container");
    return this.records.get(call, 'container', call.caller.container);
  }

  @Get(':uuid')
  get(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.get(call, 'container', uuid);
  }

  @Post()
  create(): never {
    throw forbidden('only the system creates containers: commit a container request');
  }

  @Put(':uuid')
  update(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.change(call, uuid, attributesOf(call, 'container'));
  }

  @Patch(':uuid')
  patch(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.update(call, uuid);
  }

  @Post(':uuid/progress')
  @HttpCode(200)
  progress(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    const progress = call.parameters.progress ?? attributesOf(call, 'container').progress;
    if (progress === undefined) throw invalid('progress', 'is required');
    return this.change(call, uuid, { progress });
  }

  @Post(':uuid/lock')
  @HttpCode(200)
  lock(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'container', SchedulerSubjects.updateContainer, {
      uuid,
      report: {},
      state: 'Locked',
    });
  }

  @Post(':uuid/unlock')
  @HttpCode(200)
  unlock(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'container', SchedulerSubjects.updateContainer, {
      uuid,
      report: {},
      state: 'Queued',
    });
  }

  @Get(':uuid/auth')
  async auth(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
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

  @Get(':uuid/secret_mounts')
  async secretMounts(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    const { spec } = await this.records.load(call, 'container', uuid);
    if (call.caller.container !== uuid)
      throw forbidden("only a container's own token can read its secret mounts");
    const mounts = spec.secrets === null ? {} : await this.secrets.read(spec.secrets);
    if (!mounts) throw invalid('secret_mounts', 'have been erased');
    return { secret_mounts: asJson(mounts) };
  }

  private async change(call: Call, uuid: string, attributes: Record<string, unknown>): Promise<JsonObject> {
    const record = recordOf('container', await this.records.load(call, 'container', uuid));
    if (!call.caller.admin && call.caller.container !== uuid)
      throw forbidden('only the system, and a running container itself, can change a container');
    const changed = Object.entries(attributes).filter(
      ([key, value]) => !Object.hasOwn(record, key) || !sameJson(record[key], value),
    );
    const fixed = changed.find(([key]) => Object.hasOwn(record, key) && !SETTABLE.includes(key));
    if (fixed) throw forbidden(`${fixed[0]}: only the system sets it`);

    const input = readContainer(Object.fromEntries(changed), '');
    const output = await this.content(call, 'output', input.output);
    const report = {
      progress: input.progress,
      runtimeStatus: input.runtime_status,
      outputProperties: input.output_properties,
      output,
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

const SETTABLE = ['state', 'progress', 'runtime_status', 'output', 'output_properties', 'exit_code', 'log'];

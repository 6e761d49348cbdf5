import { Controller, Delete, Get, HttpCode, Param, Post, Put } from '@nestjs/common';
import { RECORD_KINDS, recordOf } from '@reprise/arvados';
import { Bus } from '@reprise/bus';
import { IntakeSubjects } from '@reprise/contracts';
import { clusterOf, flag, systemUser, type JsonObject } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { randomText } from '@reprise/platform';
import { Call, Called } from '../../http/call';
import { attributesOf } from '../records/attributes';
import { pick, selectionOf } from '../records/presenter';
import { Records } from '../records/records';

/** Users, their tokens, and their projects, which Arvados calls groups. */
@Controller('arvados/v1')
export class AccountsController {
  constructor(
    private readonly records: Records,
    private readonly journal: Journal,
    private readonly bus: Bus,
  ) {}

  @Get('users')
  users(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, 'user');
  }

  @Get('users/:uuid')
  async user(@Called() call: Call, @Param('uuid') id: string): Promise<JsonObject> {
    const uuid = id === 'current' ? call.caller.user : id;
    if (uuid !== systemUser(clusterOf(call.caller.user))) return this.records.get(call, 'user', uuid);
    const root = {
      kind: RECORD_KINDS.user,
      uuid,
      owner_uuid: uuid,
      username: 'root',
      is_admin: true,
      is_active: true,
    };
    return pick(root, selectionOf(call, 'user'));
  }

  @Post('users')
  @HttpCode(200)
  createUser(@Called() call: Call): Promise<JsonObject> {
    return this.records.write(call, 'user', IntakeSubjects.createUser, {
      attributes: attributesOf(call, 'user'),
    });
  }

  @Get('api_client_authorizations')
  tokens(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, 'token');
  }

  @Get('api_client_authorizations/:uuid')
  async token(@Called() call: Call, @Param('uuid') id: string): Promise<JsonObject> {
    const { token, user } = call.caller;
    const uuid = id === 'current' ? token : id;
    if (uuid !== token || (await this.journal.load('token', uuid)))
      return this.records.get(call, 'token', uuid);
    // The root token and containers' tokens have no stream.
    return pick(
      { kind: RECORD_KINDS.token, uuid, owner_uuid: user, expires_at: null, scopes: ['all'] },
      selectionOf(call, 'token'),
    );
  }

  /** The only time that the secret is shown. */
  @Post('api_client_authorizations')
  @HttpCode(200)
  async issueToken(@Called() call: Call): Promise<JsonObject> {
    const attributes = attributesOf(call, 'api_client_authorization');
    const issued = await this.bus.ask(IntakeSubjects.issueToken, {
      ...call.command,
      attributes,
      nonce: randomText(32),
    });
    return { ...recordOf('token', await this.records.written('token', issued)), api_token: issued.secret };
  }

  @Delete('api_client_authorizations/:uuid')
  revokeToken(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'token', IntakeSubjects.revokeToken, { uuid });
  }

  @Get('groups')
  projects(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, 'project');
  }

  @Get('groups/:uuid')
  project(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.get(call, 'project', uuid);
  }

  @Post('groups')
  @HttpCode(200)
  createProject(@Called() call: Call): Promise<JsonObject> {
    return this.saveProject(call, undefined);
  }

  @Put('groups/:uuid')
  saveProject(@Called() call: Call, @Param('uuid') uuid: string | undefined): Promise<JsonObject> {
    const message = {
      uuid,
      attributes: attributesOf(call, 'group'),
      ensureUniqueName: call.parameter('ensure_unique_name', flag),
    };
    return this.records.write(call, 'project', IntakeSubjects.saveProject, message);
  }
}

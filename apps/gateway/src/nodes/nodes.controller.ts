import { Controller, Delete, Get, HttpCode, Param, Post } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { NodeSubjects, type Written } from '@reprise/contracts';
import {
  executorName,
  fields,
  flag,
  forbidden,
  matching,
  notFound,
  nullable,
  type NodeRecord,
} from '@reprise/domain';
import { Journal, type PointInTime } from '@reprise/event-log';
import { randomText } from '@reprise/platform';
import { snapshotOf } from '../history/past';
import { Call, Called } from '../http/call';
import { Fleet } from './fleet';

const readEnrolment = fields<{ name: string }, 'name'>({ name: executorName }, ['name']);
const readDrain = fields<{ reason: string | null }>({
  reason: nullable(matching((text) => text.length <= 500, 'text of at most 500 characters')),
});

function asAdministrator(call: Call): Call {
  if (!call.caller.admin) throw forbidden('only an administrator can see or change executors');
  return call;
}

@Controller('v1/nodes')
export class NodesController {
  constructor(
    private readonly fleet: Fleet,
    private readonly journal: Journal,
    private readonly bus: Bus,
  ) {}

  @Get()
  async list(@Called() call: Call): Promise<{ items: NodeRecord[] }> {
    const past = await snapshotOf(asAdministrator(call), this.journal);
    const all = call.parameter('include_revoked', flag);
    const nodes = await this.fleet.nodes(call.position, past);
    return { items: nodes.filter(({ state }) => all || state !== 'revoked') };
  }

  @Get(':uuid')
  async get(@Called() call: Call, @Param('uuid') uuid: string): Promise<NodeRecord> {
    const past = await snapshotOf(asAdministrator(call), this.journal);
    return this.one({ uuid, position: call.position }, past);
  }

  /** The reply has the executor's credential, which cannot be read again. */
  @Post()
  @HttpCode(200)
  async enrol(@Called() call: Call): Promise<NodeRecord & { token: string }> {
    const { name } = readEnrolment(asAdministrator(call).body, '');
    const written = await this.bus.ask(NodeSubjects.enrol, { ...call.command, name, nonce: randomText(40) });
    return { ...(await this.one(written)), token: written.token };
  }

  @Post(':uuid/drain')
  @HttpCode(200)
  async drain(@Called() call: Call, @Param('uuid') uuid: string): Promise<NodeRecord> {
    const reason = readDrain(asAdministrator(call).body, '').reason ?? undefined;
    return this.one(await this.bus.ask(NodeSubjects.drain, { ...call.command, uuid, reason }));
  }

  @Post(':uuid/undrain')
  @HttpCode(200)
  async undrain(@Called() call: Call, @Param('uuid') uuid: string): Promise<NodeRecord> {
    return this.one(await this.bus.ask(NodeSubjects.undrain, { ...asAdministrator(call).command, uuid }));
  }

  @Delete(':uuid')
  async revoke(@Called() call: Call, @Param('uuid') uuid: string): Promise<NodeRecord> {
    return this.one(await this.bus.ask(NodeSubjects.revoke, { ...asAdministrator(call).command, uuid }));
  }

  private async one({ uuid, position }: Written, past?: PointInTime): Promise<NodeRecord> {
    const node = (await this.fleet.nodes(position, past)).find((each) => each.uuid === uuid);
    if (!node) throw notFound(`The executor ${uuid}`);
    return node;
  }
}

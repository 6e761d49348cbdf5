import { z } from 'zod';
import { Bus } from '@reprise/bus';
import { EXECUTOR_NAME, NodeSubjects, type Written } from '@reprise/contracts';
import { notFound } from '@reprise/domain';
import { Journal, type PointInTime } from '@reprise/event-log';
import { randomText } from '@reprise/platform';
import { nodeRecord, type NodeRecord } from '@reprise/replies';
import { flag, matching, strictObject } from '@reprise/schema';
import { pointInTimeOf } from '../as-of/past';
import { AS_OF } from '../http/common-schemas';
import { administrators, Route, Routes, type Call, type CallWithBody, type Path } from '../http/route';
import { NodeRecords } from './node-records';

const access = administrators('see or change executors');

const LIST_QUERY = {
  ...AS_OF,
  include_revoked: flag.optional().describe('Include executors that have been revoked.'),
};

const enrolment = strictObject({
  name: matching(EXECUTOR_NAME.test, EXECUTOR_NAME.description),
});

const draining = strictObject({
  reason: matching((text) => text.length <= 500, 'text of at most 500 characters')
    .nullable()
    .optional()
    .describe('Why, for the record.'),
});

@Routes('v1/nodes', { section: 'Executors' })
export class NodesController {
  constructor(
    private readonly nodes: NodeRecords,
    private readonly journal: Journal,
    private readonly bus: Bus,
  ) {}

  @Route('GET', '', {
    summary: 'List executors, with their capacity and load.',
    access,
    query: LIST_QUERY,
    reply: z.object({ items: z.array(nodeRecord) }),
  })
  async list(call: Call<typeof LIST_QUERY>): Promise<{ items: NodeRecord[] }> {
    const past = await pointInTimeOf(call, this.journal);
    const all = call.query.include_revoked;
    const nodes = await this.nodes.all(call.position, past);
    return { items: nodes.filter(({ state }) => all || state !== 'revoked') };
  }

  @Route('GET', ':uuid', { summary: 'Read an executor.', access, query: AS_OF, reply: nodeRecord })
  async get(call: Call<typeof AS_OF>, { uuid }: Path<'uuid'>): Promise<NodeRecord> {
    return this.one({ uuid, position: call.position }, await pointInTimeOf(call, this.journal));
  }

  @Route('POST', '', {
    summary: 'Enrol an executor, and get its credential.',
    access,
    body: enrolment,
    reply: nodeRecord.extend({ token: z.string().describe('The credential, which cannot be read again.') }),
  })
  async enrol(call: CallWithBody<typeof enrolment>): Promise<NodeRecord & { token: string }> {
    const { name } = call.body;
    const written = await this.bus.ask(NodeSubjects.enrol, { ...call.command, name, nonce: randomText(40) });
    return { ...(await this.one(written)), token: written.token };
  }

  @Route('POST', ':uuid/drain', {
    summary: 'Keep new work from an executor.',
    access,
    body: draining,
    reply: nodeRecord,
  })
  async drain(call: CallWithBody<typeof draining>, { uuid }: Path<'uuid'>): Promise<NodeRecord> {
    const reason = call.body.reason ?? undefined;
    return this.one(await this.bus.ask(NodeSubjects.drain, { ...call.command, uuid, reason }));
  }

  @Route('POST', ':uuid/undrain', { summary: 'Let an executor take work again.', access, reply: nodeRecord })
  async undrain(call: Call, { uuid }: Path<'uuid'>): Promise<NodeRecord> {
    return this.one(await this.bus.ask(NodeSubjects.undrain, { ...call.command, uuid }));
  }

  @Route('DELETE', ':uuid', { summary: 'Revoke an executor for good.', access, reply: nodeRecord })
  async revoke(call: Call, { uuid }: Path<'uuid'>): Promise<NodeRecord> {
    return this.one(await this.bus.ask(NodeSubjects.revoke, { ...call.command, uuid }));
  }

  private async one({ uuid, position }: Written, past?: PointInTime): Promise<NodeRecord> {
    const node = (await this.nodes.all(position, past)).find((each) => each.uuid === uuid);
    if (!node) throw notFound(`The executor ${uuid}`);
    return node;
  }
}

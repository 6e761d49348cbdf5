import { Bus } from '@reprise/bus';
import { IntakeSubjects, type Written } from '@reprise/contracts';
import { loadUser, Lookups, readable, runningUseOf } from '@reprise/decisions';
import { clusterOf, isOwnAccount, SYSTEM_USERNAME, systemUser, type UserLimits } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { limitChanges } from '@reprise/limits';
import { limitsRecord, userLimitsRecord, type LimitsRecord, type UserLimitsRecord } from '@reprise/replies';
import { flag } from '@reprise/schema';
import { administrators, Route, Routes, type Call, type CallWithBody, type Path } from '../http/route';
import { StorageLimit } from '../storage-limit/storage-limit';

const READ_QUERY = { use: flag.default(true).describe('Also add up what the user is using.') };

const CHANGING = { access: administrators('change limits'), body: limitChanges };
const SWITCHING = { access: administrators('disable or enable users'), reply: userLimitsRecord };

const limitsRecordOf = (limits: UserLimits = {}): LimitsRecord => ({
  vcpus: limits.vcpus ?? null,
  ram: limits.ram ?? null,
  gpus: limits.gpus ?? null,
  max_priority: limits.maxPriority ?? null,
  storage: limits.storage ?? null,
  weight: limits.weight ?? 1,
});

const userOf = ({ caller }: Call, uuid: string): string => (uuid === 'current' ? caller.user : uuid);

@Routes('v1', { section: 'Users' })
export class UserLimitsController {
  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    private readonly storageLimit: StorageLimit,
    private readonly bus: Bus,
  ) {}

  @Route('GET', 'users/:uuid/limits', {
    summary: "Read a user's limits and use. `current` stands for the caller.",
    query: READ_QUERY,
    reply: userLimitsRecord,
  })
  async read(call: Call<typeof READ_QUERY>, path: Path<'uuid'>): Promise<UserLimitsRecord> {
    const uuid = userOf(call, path.uuid);
    if (!isOwnAccount(call.caller, uuid)) await readable(this.journal, call.caller, 'user', uuid);
    const record = await this.recordOf({ uuid, position: call.position });
    return call.query.use ? { ...record, use: await call.read('list', () => this.useOf(uuid)) } : record;
  }

  @Route('PATCH', 'users/:uuid/limits', {
    summary: "Change a user's limits.",
    ...CHANGING,
    reply: userLimitsRecord,
  })
  async limit(call: CallWithBody<typeof limitChanges>, { uuid }: Path<'uuid'>): Promise<UserLimitsRecord> {
    const command = { ...call.command, uuid: userOf(call, uuid), attributes: call.body };
    return this.recordOf(await this.bus.ask(IntakeSubjects.limitUser, command));
  }

  @Route('POST', 'users/:uuid/disable', {
    summary: "Refuse a user's tokens, and stop the user's work.",
    ...SWITCHING,
  })
  async disable(call: Call, { uuid }: Path<'uuid'>): Promise<UserLimitsRecord> {
    return this.recordOf(
      await this.bus.ask(IntakeSubjects.disableUser, { ...call.command, uuid: userOf(call, uuid) }),
    );
  }

  @Route('POST', 'users/:uuid/enable', {
    summary: "Let a user's tokens and requests work again.",
    ...SWITCHING,
  })
  async enable(call: Call, { uuid }: Path<'uuid'>): Promise<UserLimitsRecord> {
    return this.recordOf(
      await this.bus.ask(IntakeSubjects.enableUser, { ...call.command, uuid: userOf(call, uuid) }),
    );
  }

  @Route('GET', 'default-limits', { summary: 'Read the limits that new users get.', reply: limitsRecord })
  async defaults({ caller }: Call): Promise<LimitsRecord> {
    return limitsRecordOf((await this.journal.load('user', systemUser(clusterOf(caller.user))))?.defaults);
  }

  @Route('PATCH', 'default-limits', {
    summary: 'Change the limits that new users get.',
    ...CHANGING,
    reply: limitsRecord,
  })
  async setDefaults(call: CallWithBody<typeof limitChanges>): Promise<LimitsRecord> {
    const { position } = await this.bus.ask(IntakeSubjects.limitUser, {
      ...call.command,
      attributes: call.body,
    });
    await this.journal.reach(position);
    return this.defaults(call);
  }

  private async recordOf({ uuid, position }: Written): Promise<UserLimitsRecord> {
    await this.journal.reach(position);
    const {
      username = SYSTEM_USERNAME,
      disabled = false,
      limits,
    } = (await loadUser(this.journal, uuid)) ?? {};
    return { uuid, username, disabled, limits: limitsRecordOf(limits) };
  }

  private async useOf(user: string): Promise<UserLimitsRecord['use']> {
    const [running, { collections, trashed, unsaved }] = await Promise.all([
      runningUseOf(this.journal, this.lookups, user),
      this.storageLimit.useOf(user),
    ]);
    return { ...running, storage: collections + unsaved, storage_trashed: trashed, storage_unsaved: unsaved };
  }
}

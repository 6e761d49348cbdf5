import { RECORD_KINDS, USER } from '@reprise/arvados';
import { IntakeSubjects } from '@reprise/contracts';
import { clusterOf, systemUser } from '@reprise/domain';
import { administrators, Route, Routes, type Call, type Path } from '../../http/route';
import { attributesOf } from '../records/attributes';
import { listing, reading, writing, type RecordPage } from '../records/methods';
import { Records } from '../records/records';
import { pick, selectionOf, type Selected } from '../records/selection';

type User = Selected<'user'>;

@Routes('arvados/v1/users', { section: 'Arvados: users' })
export class UsersController {
  constructor(private readonly records: Records) {}

  @Route('GET', '', { summary: 'Read a page of users.', ...listing(USER) })
  list(call: Call): Promise<RecordPage<User>> {
    return this.records.list(call, 'user');
  }

  @Route('GET', ':uuid', { summary: 'Read one user. `current` stands for the caller.', ...reading(USER) })
  async get(call: Call, { uuid: id }: Path<'uuid'>): Promise<User> {
    const uuid = id === 'current' ? call.caller.user : id;
    if (uuid !== systemUser(clusterOf(call.caller.user))) return this.records.get(call, 'user', uuid);
    // The system's user has no stream.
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

  @Route('POST', '', { summary: 'Create a user.', access: administrators(), ...writing(USER) })
  create(call: Call): Promise<User> {
    return this.records.write(call, 'user', IntakeSubjects.createUser, {
      attributes: attributesOf(call, 'user'),
    });
  }
}

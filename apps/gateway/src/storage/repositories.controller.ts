import { REPOSITORY } from '@reprise/arvados';
import { StorageSubjects } from '@reprise/contracts';
import { attributesOf } from '../arvados/records/attributes';
import { acting, listing, reading, writing, type RecordPage } from '../arvados/records/methods';
import { Records } from '../arvados/records/records';
import type { Selected } from '../arvados/records/selection';
import { administrators, Route, Routes, type Call, type Path } from '../http/route';

type Repository = Selected<'repository'>;

const access = administrators();

/** Every user may mount every registered repository, and so reads them as an administrator does. */
const asAdministrator = (call: Call): Call => call.by({ ...call.caller, admin: true });

@Routes('arvados/v1/repositories', { section: 'Arvados: repositories' })
export class RepositoriesController {
  constructor(private readonly records: Records) {}

  @Route('GET', '', { summary: 'Read a page of repositories.', ...listing(REPOSITORY) })
  list(call: Call): Promise<RecordPage<Repository>> {
    return this.records.list(asAdministrator(call), 'repository');
  }

  @Route('GET', ':uuid', { summary: 'Read one repository.', ...reading(REPOSITORY) })
  get(call: Call, { uuid }: Path<'uuid'>): Promise<Repository> {
    return this.records.get(asAdministrator(call), 'repository', uuid);
  }

  @Route('POST', '', { summary: 'Register a repository.', access, ...writing(REPOSITORY) })
  create(call: Call): Promise<Repository> {
    return this.records.write(call, 'repository', StorageSubjects.registerRepository, {
      attributes: attributesOf(call, 'repository'),
    });
  }

  @Route('DELETE', ':uuid', { summary: 'Remove a repository.', access, ...acting(REPOSITORY) })
  delete(call: Call, { uuid }: Path<'uuid'>): Promise<Repository> {
    return this.records.write(call, 'repository', StorageSubjects.removeRepository, { uuid });
  }
}

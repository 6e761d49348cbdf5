import { PROJECT } from '@reprise/arvados';
import { IntakeSubjects } from '@reprise/contracts';
import { Route, Routes, type Call, type Path } from '../../http/route';
import { attributesOf } from '../records/attributes';
import { listing, reading, UNIQUE_NAME_QUERY, writing, type RecordPage } from '../records/methods';
import { Records } from '../records/records';
import type { Selected } from '../records/selection';

type Project = Selected<'project'>;
type SaveCall = Call<typeof UNIQUE_NAME_QUERY>;

const SAVING = { ...writing(PROJECT), query: UNIQUE_NAME_QUERY };

@Routes('arvados/v1/groups', { section: 'Arvados: groups' })
export class ProjectsController {
  constructor(private readonly records: Records) {}

  @Route('GET', '', { summary: 'Read a page of projects.', ...listing(PROJECT) })
  list(call: Call): Promise<RecordPage<Project>> {
    return this.records.list(call, 'project');
  }

  @Route('GET', ':uuid', { summary: 'Read one project.', ...reading(PROJECT) })
  get(call: Call, { uuid }: Path<'uuid'>): Promise<Project> {
    return this.records.get(call, 'project', uuid);
  }

  @Route('POST', '', { summary: 'Create a project.', ...SAVING })
  create(call: SaveCall): Promise<Project> {
    return this.save(call, undefined);
  }

  @Route('PUT', ':uuid', { summary: 'Change a project.', ...SAVING })
  update(call: SaveCall, { uuid }: Path<'uuid'>): Promise<Project> {
    return this.save(call, uuid);
  }

  private save(call: SaveCall, uuid: string | undefined): Promise<Project> {
    return this.records.write(call, 'project', IntakeSubjects.saveProject, {
      uuid,
      attributes: attributesOf(call, 'group'),
      ensureUniqueName: call.query.ensure_unique_name,
    });
  }
}

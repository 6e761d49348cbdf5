import { LINK } from '@reprise/arvados';
import { IntakeSubjects } from '@reprise/contracts';
import { Route, Routes, type Call, type Path } from '../../http/route';
import { attributesOf } from '../records/attributes';
import { acting, listing, reading, writing, type RecordPage } from '../records/methods';
import { Records } from '../records/records';
import type { Selected } from '../records/selection';

type Link = Selected<'link'>;

@Routes('arvados/v1/links', { section: 'Arvados: links' })
export class LinksController {
  constructor(private readonly records: Records) {}

  @Route('GET', '', { summary: 'Read a page of links.', ...listing(LINK) })
  list(call: Call): Promise<RecordPage<Link>> {
    return this.records.list(call, 'link');
  }

  @Route('GET', ':uuid', { summary: 'Read one link.', ...reading(LINK) })
  get(call: Call, { uuid }: Path<'uuid'>): Promise<Link> {
    return this.records.get(call, 'link', uuid);
  }

  @Route('POST', '', { summary: 'Create a link.', ...writing(LINK) })
  create(call: Call): Promise<Link> {
    return this.records.write(call, 'link', IntakeSubjects.saveLink, {
      attributes: attributesOf(call, 'link'),
    });
  }

  @Route('PUT', ':uuid', { summary: 'Change a link.', ...writing(LINK) })
  update(call: Call, { uuid }: Path<'uuid'>): Promise<Link> {
    return this.records.write(call, 'link', IntakeSubjects.saveLink, {
      uuid,
      attributes: attributesOf(call, 'link'),
    });
  }

  @Route('DELETE', ':uuid', { summary: 'Delete a link.', ...acting(LINK) })
  delete(call: Call, { uuid }: Path<'uuid'>): Promise<Link> {
    return this.records.write(call, 'link', IntakeSubjects.deleteLink, { uuid });
  }
}

import { Contents } from '@reprise/access';
import { CONTAINER, name, REQUEST } from '@reprise/arvados';
import { InsightSubjects } from '@reprise/contracts';
import { kindOf, type Explanation, type FileChanges } from '@reprise/domain';
import { SetAsideStore } from '@reprise/set-aside';
import { acting, SELECT } from '../arvados/records/methods';
import { Records } from '../arvados/records/records';
import type { Selected } from '../arvados/records/selection';
import { Route, Routes, type Call, type Path } from '../http/route';
import { ApplicationExplainer } from './application-explainer';
import { Explainer } from './explainer';
import { FailureExplainer } from './failure-explainer';
import { FileComparer } from './file-comparer';
import { Lineage } from './lineage';
import { explanation, fileChanges, reach, type Reach } from './schemas';

const MAX_PATHS = 10_000;

const FORGET_QUERY = { reason: name.optional().describe('Why, for the record.'), ...SELECT };

@Routes('v1', { section: 'Requests' })
export class InsightController {
  constructor(
    private readonly records: Records,
    private readonly contents: Contents,
    private readonly explainer: Explainer,
    private readonly applications: ApplicationExplainer,
    private readonly failures: FailureExplainer,
    private readonly comparer: FileComparer,
    private readonly lineage: Lineage,
    private readonly setAside: SetAsideStore,
  ) {}

  @Route('GET', 'why/:uuid', {
    summary: 'Explain why a request or an application ran, waits or was reused.',
    reply: explanation,
  })
  async why(call: Call, { uuid }: Path<'uuid'>): Promise<Explanation> {
    const explainer = kindOf(uuid) === 'application' ? this.applications : this.explainer;
    const explained = await explainer.explain(call, uuid);
    const setAside = await this.setAside.mentions({ uuid: { $in: [uuid, explained.container ?? uuid] } });
    return {
      ...explained,
      failure: await this.failures.explain(call, uuid),
      reasons: [...setAside.map(({ message }) => message), ...explained.reasons],
    };
  }

  @Route('POST', 'containers/:uuid/forget', {
    summary: 'Withdraw a result from reuse.',
    query: FORGET_QUERY,
    reply: reach.extend({ container: CONTAINER.selection }),
  })
  async forget(
    call: Call<typeof FORGET_QUERY>,
    { uuid }: Path<'uuid'>,
  ): Promise<Reach & { container: Selected<'container'> }> {
    const container = await this.records.write(call, 'container', InsightSubjects.forget, {
      uuid,
      reason: call.query.reason,
    });
    return {
      container,
      ...(await this.lineage.reachOf(call, await this.records.load(call, 'container', uuid))),
    };
  }

  @Route('POST', 'requests/:uuid/rerun', {
    summary: "Run a request's computation again.",
    ...acting(REQUEST),
  })
  rerun(call: Call, { uuid }: Path<'uuid'>): Promise<Selected<'request'>> {
    return this.records.write(call, 'request', InsightSubjects.rerun, { uuid });
  }

  @Route('GET', 'collections/:from/diff/:to', {
    summary: 'List the files that differ between two collections.',
    section: 'Files',
    pathNames: { from: 'id', to: 'other' },
    reply: fileChanges,
  })
  async diff({ caller }: Call, { from, to }: Path<'from' | 'to'>): Promise<FileChanges> {
    const treeOf = async (id: string): ReturnType<Contents['tree']> =>
      this.contents.tree(await this.contents.resolve(caller, id));
    return this.comparer.compare(await treeOf(from), await treeOf(to), { paths: MAX_PATHS, bytes: Infinity });
  }
}

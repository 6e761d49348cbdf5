import { HttpCode, Param, Post } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { name } from '@reprise/arvados';
import { parse } from '@reprise/schema';
import { InsightSubjects } from '@reprise/contracts';
import { kindOf, type Explanation, type FileChanges, type JsonObject } from '@reprise/domain';
import { SetAsideStore } from '@reprise/set-aside';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';
import { Route, Routes, type Path } from '../http/route';
import { ApplicationExplainer } from './application-explainer';
import { Explainer } from './explainer';
import { FileComparer } from './file-comparer';
import { Lineage } from './lineage';
import { explanation, fileChanges, type Reach } from './schemas';

const MAX_PATHS = 10_000;

@Routes('v1', { section: 'Requests' })
export class InsightController {
  constructor(
    private readonly records: Records,
    private readonly contents: Contents,
    private readonly explainer: Explainer,
    private readonly applications: ApplicationExplainer,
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
    return { ...explained, reasons: [...setAside.map(({ message }) => message), ...explained.reasons] };
  }

  @Post('containers/:uuid/forget')
  @HttpCode(200)
  async forget(
    @Called() call: Call,
    @Param('uuid') uuid: string,
  ): Promise<Reach & { container: JsonObject }> {
    const container = await this.records.write(call, 'container', InsightSubjects.forget, {
      uuid,
      reason: call.parameter('reason', (value, field) => parse(name, value, field)),
    });
    return {
      container,
      ...(await this.lineage.reachOf(call, await this.records.load(call, 'container', uuid))),
    };
  }

  @Post('requests/:uuid/rerun')
  @HttpCode(200)
  rerun(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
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

import { Controller, Get, HttpCode, Param, Post } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { name } from '@reprise/arvados';
import { InsightSubjects } from '@reprise/contracts';
import { kindOf, type Explanation, type FileChanges, type JsonObject } from '@reprise/domain';
import { SetAsideStore } from '@reprise/set-aside';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';
import { ApplicationExplainer } from './application-explainer';
import { Explainer } from './explainer';
import { FileComparer } from './file-comparer';
import { Lineage, type Reach } from './lineage';

const MAX_PATHS = 10_000;

@Controller('v1')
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

  @Get('why/:uuid')
  async why(@Called() call: Call, @Param('uuid') uuid: string): Promise<Explanation> {
    const explainer = kindOf(uuid) === 'application' ? this.applications : this.explainer;
    const explanation = await explainer.explain(call, uuid);
    const setAside = await this.setAside.mentions({ uuid: { $in: [uuid, explanation.container ?? uuid] } });
    return { ...explanation, reasons: [...setAside.map(({ message }) => message), ...explanation.reasons] };
  }

  @Post('containers/:uuid/forget')
  @HttpCode(200)
  async forget(
    @Called() call: Call,
    @Param('uuid') uuid: string,
  ): Promise<Reach & { container: JsonObject }> {
    const container = await this.records.write(call, 'container', InsightSubjects.forget, {
      uuid,
      reason: call.parameter('reason', name),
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

  @Get('collections/:from/diff/:to')
  async diff(
    @Called() { caller }: Call,
    @Param() { from, to }: { from: string; to: string },
  ): Promise<FileChanges> {
    const treeOf = async (id: string): ReturnType<Contents['tree']> =>
      this.contents.tree(await this.contents.resolve(caller, id));
    return this.comparer.compare(await treeOf(from), await treeOf(to), { paths: MAX_PATHS, bytes: Infinity });
  }
}

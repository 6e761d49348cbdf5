import { z } from 'zod';
import { recordOf, TOOL, type RecordOf } from '@reprise/arvados';
import { faultsOfManifest, isolatedValidator, toolManifest, toolName } from '@reprise/batchx';
import { Bus } from '@reprise/bus';
import { ToolSubjects } from '@reprise/contracts';
import { invalid, kindOf, type Tool, type Filter } from '@reprise/domain';
import { ListRows } from '@reprise/read-models';
import { filledText, jsonObject, strictObject } from '@reprise/schema';
import { Records } from '../arvados/records/records';
import { Route, Routes, unchecked, type Call, type CallWithBody, type Path } from '../http/route';
import { PAGE_QUERY, pageOf, readPage, type Page } from './paging';
import { INTAKE_TIMEOUT_MS, REFUSAL, refuseFaults, type Refused } from './replies';
import { ToolFinder } from './tool-finder';

const LIST_QUERY = { name: toolName.optional().describe('Only the versions of this tool.'), ...PAGE_QUERY };

const importRequest = strictObject({ image: filledText.describe('A Docker reference.') });

const toolWithManifest = TOOL.record.extend({ manifest: jsonObject.describe('As the image has it.') });

type ToolWithManifest = z.output<typeof toolWithManifest>;

const withManifest = (tool: Tool): ToolWithManifest => ({
  ...recordOf('tool', tool),
  manifest: tool.manifest,
});

@Routes('batchx/v1', { section: 'BatchX' })
export class ImagesController {
  constructor(
    private readonly tools: ToolFinder,
    private readonly records: Records,
    private readonly listRows: ListRows,
    private readonly bus: Bus,
  ) {}

  @Route('POST', 'images', {
    summary: 'Import an image as a tool.',
    body: importRequest,
    reply: toolWithManifest,
    otherReplies: REFUSAL,
  })
  async import(call: CallWithBody<typeof importRequest>): Promise<ToolWithManifest | Refused> {
    const message = { ...call.command, ...call.body };
    const answer = await this.bus.ask(ToolSubjects.importTool, message, INTAKE_TIMEOUT_MS);
    if ('faults' in answer) return refuseFaults(call.reply, answer);
    return withManifest(await this.records.written('tool', answer));
  }

  @Route('GET', 'images', { summary: 'List your tools.', query: LIST_QUERY, reply: pageOf(TOOL.record) })
  async list(call: Call<typeof LIST_QUERY>): Promise<Page<RecordOf<'tool'>>> {
    // A name means the caller's own tool, so an administrator's list, too, leaves out other users' tools.
    const filters: Filter[] = [['owner_uuid', '=', call.caller.user]];
    const { name } = call.query;
    if (name !== undefined) filters.push(['name', '=', name]);
    const page = await readPage(this.listRows, call, 'tool', filters);
    return { ...page, items: page.items.map((tool) => recordOf('tool', tool)) };
  }

  /** The path ends in a wildcard because a tool's name may have slashes. */
  @Route('GET', 'images/*', {
    summary: 'Read a tool, with its manifest.',
    pathNames: { '*': 'tool' },
    reply: toolWithManifest,
  })
  async get(call: Call, { '*': address }: Path<'*'>): Promise<ToolWithManifest> {
    return withManifest(await this.tools.find(call, address));
  }

  @Route('DELETE', 'images/*', {
    summary: 'Remove a version of a tool.',
    pathNames: { '*': 'tool' },
    reply: TOOL.record,
  })
  async remove(call: Call, { '*': address }: Path<'*'>): Promise<RecordOf<'tool'>> {
    if (!address.includes(':') && kindOf(address) !== 'tool')
      throw invalid('image', 'name the version to remove, as NAME:VERSION');
    const tool = await this.tools.find(call, address);
    await this.bus.ask(ToolSubjects.removeTool, { ...call.command, uuid: tool.uuid });
    return recordOf('tool', tool);
  }

  @Route('POST', 'validate', {
    summary: 'Check a manifest.',
    body: unchecked(toolManifest),
    reply: z.object({ valid: z.literal(true) }),
    otherReplies: REFUSAL,
  })
  async validate(call: Call): Promise<{ valid: true } | Refused> {
    const faults = await faultsOfManifest(call.body, isolatedValidator(call.caller.user));
    return faults.length > 0 ? refuseFaults(call.reply, { faults }) : { valid: true };
  }
}

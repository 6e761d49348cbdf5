import { Injectable } from '@nestjs/common';
import { compareVersions, parseToolAddress } from '@reprise/batchx';
import { Lookups, readable } from '@reprise/decisions';
import { kindOf, notFound, type Tool } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Terms } from '@reprise/read-models';
import type { Call } from '../http/route';

/** Finds tools by the names that their owner gave them. */
@Injectable()
export class ToolFinder {
  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
  ) {}

  /** By UUID, by `NAME:VERSION`, or the highest version of `NAME`. */
  async find({ caller, position }: Call, address: string): Promise<Tool> {
    if (kindOf(address) === 'tool') return readable(this.journal, caller, 'tool', address);
    const { name, version } = parseToolAddress(address, 'image');
    const finder = await this.lookups.finder(position);
    let best: Tool | undefined;
    for await (const uuid of finder.withTerm(Terms.tool(caller.user, name))) {
      const tool = await this.journal.load('tool', uuid);
      if (!tool || tool.deleted || (version !== undefined && tool.release !== version)) continue;
      if (!best || compareVersions(tool.release, best.release) > 0) best = tool;
    }
    if (!best) throw notFound(`The imported image ${address}`);
    return best;
  }
}

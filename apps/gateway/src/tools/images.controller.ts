import { Controller, Delete, Get, HttpCode, Param, Post, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { recordOf } from '@reprise/arvados';
import { faultsOfManifest, isolatedValidator, toolName } from '@reprise/batchx';
import { Bus } from '@reprise/bus';
import { ToolSubjects } from '@reprise/contracts';
import {
  fields,
  filledText,
  invalid,
  kindOf,
  type Filter,
  type JsonObject,
  type Tool,
} from '@reprise/domain';
import { Views } from '@reprise/read-models';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';
import { ToolFinder } from './tool-finder';
import { pageOf, INTAKE_TIMEOUT_MS, refuse, type Listing, type Refused } from './replies';

const readImport = fields<{ image: string }, 'image'>({ image: filledText }, ['image']);

const withManifest = (tool: Tool): JsonObject => ({ ...recordOf('tool', tool), manifest: tool.manifest });

@Controller('batchx/v1')
export class ImagesController {
  constructor(
    private readonly tools: ToolFinder,
    private readonly records: Records,
    private readonly views: Views,
    private readonly bus: Bus,
  ) {}

  @Post('images')
  @HttpCode(200)
  async import(
    @Called() call: Call,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<JsonObject | Refused> {
    const message = { ...call.command, ...readImport(call.body, '') };
    const answer = await this.bus.ask(ToolSubjects.importTool, message, INTAKE_TIMEOUT_MS);
    return 'faults' in answer
      ? refuse(reply, answer)
      : withManifest(await this.records.written('tool', answer));
  }

  @Get('images')
  async list(@Called() call: Call): Promise<Listing<JsonObject>> {
    // An administrator's list, too, has only the tools that its names stand for.
    const filters: Filter[] = [['owner_uuid', '=', call.caller.user]];
    const name = call.parameter('name', toolName);
    if (name !== undefined) filters.push(['name', '=', name]);
    const page = await pageOf(this.views, call, 'tool', filters);
    return { ...page, items: page.items.map((tool) => recordOf('tool', tool)) };
  }

  /** A name may have slashes in it. */
  @Get('images/*')
  async get(@Called() call: Call, @Param('*') address: string): Promise<JsonObject> {
    return withManifest(await this.tools.find(call, address));
  }

  @Delete('images/*')
  async remove(@Called() call: Call, @Param('*') address: string): Promise<JsonObject> {
    if (!address.includes(':') && kindOf(address) !== 'tool')
      throw invalid('image', 'name the version to remove, as NAME:VERSION');
    const tool = await this.tools.find(call, address);
    await this.bus.ask(ToolSubjects.removeTool, { ...call.command, uuid: tool.uuid });
    return recordOf('tool', tool);
  }

  /** The body is the manifest. */
  @Post('validate')
  @HttpCode(200)
  async validate(
    @Called() call: Call,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<JsonObject | Refused> {
    const faults = await faultsOfManifest(call.body, isolatedValidator(call.caller.user));
    return faults.length > 0 ? refuse(reply, { faults }) : { valid: true };
  }
}

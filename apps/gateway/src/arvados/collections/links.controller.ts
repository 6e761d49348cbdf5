import { Controller, Delete, Get, HttpCode, Param, Post, Put } from '@nestjs/common';
import { IntakeSubjects } from '@reprise/contracts';
import type { JsonObject } from '@reprise/domain';
import { Call, Called } from '../../http/call';
import { attributesOf } from '../records/attributes';
import { Records } from '../records/records';

@Controller('arvados/v1/links')
export class LinksController {
  constructor(private readonly records: Records) {}

  @Get()
  list(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, 'link');
  }

  @Get(':uuid')
  get(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.get(call, 'link', uuid);
  }

  @Post()
  @HttpCode(200)
  create(@Called() call: Call): Promise<JsonObject> {
    return this.records.write(call, 'link', IntakeSubjects.saveLink, {
      attributes: attributesOf(call, 'link'),
    });
  }

  @Put(':uuid')
  update(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'link', IntakeSubjects.saveLink, {
      uuid,
      attributes: attributesOf(call, 'link'),
    });
  }

  @Delete(':uuid')
  delete(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'link', IntakeSubjects.deleteLink, { uuid });
  }
}

import { Controller, Delete, Get, HttpCode, Param, Post } from '@nestjs/common';
import { StorageSubjects } from '@reprise/contracts';
import type { JsonObject } from '@reprise/domain';
import { attributesOf } from '../arvados/records/attributes';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';

/** Every user may mount every registered repository, and so reads them as an administrator does. */
const seeingAll = (call: Call): Call => call.by({ ...call.caller, admin: true });

@Controller('arvados/v1/repositories')
export class RepositoriesController {
  constructor(private readonly records: Records) {}

  @Get()
  list(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(seeingAll(call), 'repository');
  }

  @Get(':uuid')
  get(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.get(seeingAll(call), 'repository', uuid);
  }

  @Post()
  @HttpCode(200)
  create(@Called() call: Call): Promise<JsonObject> {
    return this.records.write(call, 'repository', StorageSubjects.registerRepository, {
      attributes: attributesOf(call, 'repository'),
    });
  }

  @Delete(':uuid')
  delete(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'repository', StorageSubjects.removeRepository, { uuid });
  }
}

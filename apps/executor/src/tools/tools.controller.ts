import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ReadManifest, ToolSubjects, type FoundManifest } from '@reprise/contracts';
import { Engine } from '../engine/engine';
import { Site } from '../site/site';
import { findManifest } from './image-manifest';

@Controller()
export class ToolsController {
  constructor(
    private readonly engine: Engine,
    private readonly site: Site,
  ) {}

  @MessagePattern(ToolSubjects.readManifest)
  readManifest(@Payload() { image }: ReadManifest): Promise<FoundManifest | null> {
    return findManifest(this.engine, this.site.uuid, image);
  }
}

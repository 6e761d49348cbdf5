import { DiscoveryService } from '@nestjs/core';
import { z } from 'zod';
import { Route, Routes } from '../http/route';
import { routesOf, type ControllerClass } from './declared-routes';
import { documentOf, type OpenApiDocument } from './document';

const openApiDocument = z
  .looseObject({ openapi: z.string(), paths: z.record(z.string(), z.unknown()) })
  .describe('An OpenAPI 3.1 document.');

@Routes('', { section: 'Console' })
export class OpenApiController {
  private built: OpenApiDocument | undefined;

  constructor(private readonly discovery: DiscoveryService) {}

  /** Few gateways are ever asked for the document, so it is built on the first call. */
  @Route('GET', 'openapi.json', { summary: 'Read this document.', access: 'anyone', reply: openApiDocument })
  document(): OpenApiDocument {
    const controllers = this.discovery.getControllers().map(({ metatype }) => metatype as ControllerClass);
    return (this.built ??= documentOf(controllers.flatMap(routesOf)));
  }
}

import { DiscoveryService } from '@nestjs/core';
import { z } from 'zod';
import { Route, Routes } from '../http/route';
import { routesOf, type ControllerClass } from './served-routes';

const openApiDocument = z
  .looseObject({ openapi: z.string(), paths: z.record(z.string(), z.unknown()) })
  .describe('An OpenAPI 3.1 document.');

export type OpenApiDocument = z.output<typeof openApiDocument>;

@Routes('', { section: 'Console' })
export class OpenApiController {
  private built: OpenApiDocument | undefined;

  constructor(private readonly discovery: DiscoveryService) {}

  /** Few gateways are ever asked for the document, so it is built on the first call. */
  @Route('GET', 'openapi.json', { summary: 'Read this document.', access: 'anyone', reply: openApiDocument })
  async document(): Promise<OpenApiDocument> {
    const { documentOf } = await import('./document');
    const controllers = this.discovery.getControllers().map(({ metatype }) => metatype as ControllerClass);
    return (this.built ??= documentOf(controllers.flatMap(routesOf)));
  }
}

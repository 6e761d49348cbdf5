import { Controller, Get } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { Public } from '../http/call';
import { routesOf, type ControllerClass } from './served-routes';

@Controller()
export class OpenApiController {
  private built: object | undefined;

  constructor(private readonly discovery: DiscoveryService) {}

  /** Few gateways are ever asked for it, so its text is not loaded until then. */
  @Public()
  @Get('openapi.json')
  async document(): Promise<object> {
    const { documentOf } = await import('./document');
    const controllers = this.discovery.getControllers().map(({ metatype }) => metatype as ControllerClass);
    return (this.built ??= documentOf(controllers.flatMap(routesOf)));
  }
}

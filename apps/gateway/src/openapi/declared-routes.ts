import path from 'node:path';
import { RequestMethod } from '@nestjs/common';
import { METHOD_METADATA, PATH_METADATA } from '@nestjs/common/constants';
import { CONTROLLER, ROUTE, type ControllerDeclaration, type RouteDeclaration } from '../http/declaration';

export type ControllerClass = abstract new (...parts: never[]) => object;

export interface DeclaredRoute extends ControllerDeclaration, Omit<RouteDeclaration, 'section'> {
  method: string;
  /** With its variables in braces. */
  path: string;
}

const metadata = <T>(key: string, target: object): T => Reflect.getMetadata(key, target) as T;

const templateOf = (head: string, tail: string, names: Record<string, string> = {}): string =>
  path.posix
    .join('/', head, tail)
    .replace(/(?<=.)\/$/, '')
    .replace(/:(\w+)(\(.*\))?/g, (_, name: string) => `{${names[name] ?? name}}`)
    .replace(/\*$/, `{${names['*'] ?? 'path'}}`);

/** Reads what `@Routes` and `@Route` have recorded on a controller. */
export function routesOf(controller: ControllerClass): DeclaredRoute[] {
  const shared = metadata<ControllerDeclaration>(CONTROLLER, controller);
  const members = Object.values(Object.getOwnPropertyDescriptors(controller.prototype));
  return members.flatMap(({ value: handler }: { value?: unknown }) => {
    if (typeof handler !== 'function' || !Reflect.hasMetadata(ROUTE, handler)) return [];
    const route = metadata<RouteDeclaration>(ROUTE, handler);
    const method = RequestMethod[metadata<RequestMethod>(METHOD_METADATA, handler)];
    const prefix = metadata<string>(PATH_METADATA, controller);
    return [metadata<string | string[]>(PATH_METADATA, handler)]
      .flat()
      .map((tail) => ({ ...shared, ...route, method, path: templateOf(prefix, tail, route.pathNames) }));
  });
}

import path from 'node:path';
import { RequestMethod } from '@nestjs/common';
import { HTTP_CODE_METADATA, METHOD_METADATA, PATH_METADATA } from '@nestjs/common/constants';
import { PUBLIC } from '../http/call';
import { CONTROLLER, ROUTE, type ControllerDeclaration, type RouteDeclaration } from '../http/declaration';

export type ControllerClass = abstract new (...parts: never[]) => object;

/** What a controller's decorators say about one route. */
export interface ServedRoute {
  method: string;
  /** With its variables in braces. */
  path: string;
  status: number;
  isPublic: boolean;
  declared?: ControllerDeclaration & RouteDeclaration;
}

export type DeclaredRoute = ControllerDeclaration & RouteDeclaration & { method: string; path: string };

const metadata = <T>(key: string, target: object): T | undefined =>
  Reflect.getMetadata(key, target) as T | undefined;

const pathsOf = (target: object): string[] =>
  [metadata<string | string[]>(PATH_METADATA, target) ?? ''].flat();

const templateOf = (head: string, tail: string, names: Record<string, string> = {}): string =>
  path.posix
    .join('/', head, tail)
    .replace(/(?<=.)\/$/, '')
    .replace(/:(\w+)(\(.*\))?/g, (_, name: string) => `{${names[name] ?? name}}`)
    .replace(/\*$/, `{${names['*'] ?? 'path'}}`);

export function routesOf(controller: ControllerClass): ServedRoute[] {
  const members = Object.values(Object.getOwnPropertyDescriptors(controller.prototype));
  return members.flatMap(({ value: handler }: { value?: unknown }) => {
    if (typeof handler !== 'function') return [];
    const verb = metadata<RequestMethod>(METHOD_METADATA, handler);
    if (verb === undefined) return [];
    const own = metadata<RouteDeclaration>(ROUTE, handler);
    const route = {
      declared: own && { ...metadata<ControllerDeclaration>(CONTROLLER, controller)!, ...own },
      method: RequestMethod[verb],
      status: metadata<number>(HTTP_CODE_METADATA, handler) ?? (verb === RequestMethod.POST ? 201 : 200),
      isPublic: metadata<boolean>(PUBLIC, handler) === true,
    };
    return pathsOf(controller).flatMap((head) =>
      pathsOf(handler).map((tail) => ({ ...route, path: templateOf(head, tail, own?.pathNames) })),
    );
  });
}

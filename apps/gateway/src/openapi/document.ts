import { SECTIONS, type Section } from '../http/declaration';
import { Components } from './components';
import type { DeclaredRoute } from './declared-routes';
import { operationOf } from './operations';

/** The methods that OpenAPI 3.1 has a word for. Any other is written as an extension. */
const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch'];

export type OpenApiDocument = { openapi: string; paths: Record<string, object> } & Record<string, unknown>;

const rankOf = (section: Section): number => SECTIONS.findIndex((name) => section.startsWith(name));

export function documentOf(routes: DeclaredRoute[]): OpenApiDocument {
  const sorted = routes.toSorted((a, b) => rankOf(a.section) - rankOf(b.section));
  const components = new Components();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of sorted) {
    const method = route.method.toLowerCase();
    (paths[route.path] ??= {})[METHODS.includes(method) ? method : `x-${method}`] = operationOf(
      route,
      components,
    );
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'Reprise',
      version: '1',
      description: 'Runs a container once, reuses the result, and replays everything that happened.',
    },
    servers: [{ url: '/' }],
    security: [{ token: [] }],
    tags: Array.from(new Set(sorted.map(({ section }) => section)), (name) => ({ name })),
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: components.schemas,
    },
  };
}

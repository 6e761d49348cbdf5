import { STATUS_CODES } from 'node:http';
import type { JsonObject } from '@reprise/domain';
import { Components } from './components';
import { operationOf } from './operations';
import { JSON_TEXT, type Details, type Names } from './operation';
import { PARAMETERS, type ParameterName } from './parameters';
import { SECTIONS } from './routes/sections';
import { reference, SCHEMAS } from './schemas';
import type { ServedRoute } from './served-routes';

/** The methods that OpenAPI 3.1 has a word for. Any other is written as an extension. */
const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch'];

interface Description extends Details {
  section: string;
  summary: string;
  path: string;
}

/** Two templates that differ only in their variables' names are one path. */
const shapeOf = (template: string): string => template.replace(/\{\w+\}/g, '{}');

const DESCRIPTIONS = new Map(
  Object.entries(SECTIONS).flatMap(([section, descriptions]) =>
    Object.entries(descriptions).map(([route, entry]): [string, Description] => {
      const [summary, details] = typeof entry === 'string' ? [entry, {}] : entry;
      return [shapeOf(route), { section, summary, path: route.slice(route.indexOf('/')), ...details }];
    }),
  ),
);

const membersOf = (names: Names): { name: string; required: boolean; schema: JsonObject }[] =>
  names.map((given) => ({
    name: given.replace(/[@!].*/, ''),
    required: given.endsWith('!'),
    schema: PARAMETERS[given.replace('!', '') as ParameterName],
  }));

function contentOf(what: Names | string): JsonObject {
  if (typeof what === 'string')
    return what.includes('/') ? { [what]: {} } : { [JSON_TEXT]: { schema: reference(what) } };
  const members = membersOf(what);
  const properties = Object.fromEntries(members.map(({ name, schema }) => [name, schema]));
  const required = members.filter((member) => member.required).map(({ name }) => name);
  return { [JSON_TEXT]: { schema: { type: 'object', properties, required } } };
}

function undeclaredOperation({ method, status, isPublic }: ServedRoute, about: Description): JsonObject {
  const { section, summary, path, query = [], body, gives = JSON_TEXT, admin } = about;
  const inPath = Array.from(path.matchAll(/\{(\w+)\}/g), ([, name = '']) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = membersOf(query).map(({ schema: { description = '', ...schema }, ...member }) => ({
    ...member,
    in: 'query',
    description,
    schema,
  }));
  return {
    operationId: `${method}${path}`.toLowerCase().replace(/\W+/g, '_').replace(/_$/, ''),
    tags: [section],
    summary,
    ...(admin && { description: 'Only for administrators.' }),
    ...(isPublic && { security: [] }),
    parameters: [...inPath, ...inQuery],
    ...(body && { requestBody: { content: contentOf(body) } }),
    responses: {
      [status]: {
        description: STATUS_CODES[status] ?? '',
        ...(status !== 204 && { content: contentOf(gives) }),
      },
      default: { $ref: '#/components/responses/Failure' },
    },
  };
}

/**
 * The controllers say which routes there are, which need a token and what status they give; `SECTIONS`
 * says the rest. A route that it lacks is listed with an empty summary, which fails a test.
 */
export function documentOf(routes: ServedRoute[]): {
  openapi: string;
  paths: Record<string, object>;
  [member: string]: unknown;
} {
  const components = new Components();
  const tags = new Set(Object.keys(SECTIONS));
  const served = new Map(routes.map((route) => [shapeOf(`${route.method} ${route.path}`), route]));
  const paths: Record<string, Record<string, object>> = {};
  for (const key of new Set([...DESCRIPTIONS.keys(), ...served.keys()])) {
    const route = served.get(key);
    if (!route) continue;
    const about = DESCRIPTIONS.get(key) ?? { section: 'Other', summary: '', path: route.path };
    const method = route.method.toLowerCase();
    const { declared } = route;
    if (declared) tags.add(declared.section);
    (paths[declared ? route.path : about.path] ??= {})[METHODS.includes(method) ? method : `x-${method}`] =
      declared ? operationOf({ ...route, ...declared }, components) : undeclaredOperation(route, about);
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
    tags: [...tags].map((name) => ({ name })),
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      responses: {
        Failure: {
          description: 'A failure. YARN and Zoe routes word theirs as those APIs do.',
          content: contentOf('Failure'),
        },
      },
      schemas: { ...SCHEMAS, ...components.schemas },
    },
  };
}

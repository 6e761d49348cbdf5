import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { mapValues } from '@reprise/domain';
import { isOptional } from '../http/call';
import { failure } from '../http/common-schemas';
import { JSON_TYPE, type BodyContent, type ReplyContent } from '../http/content';
import type { QueryShape } from '../http/declaration';
import type { Components } from './components';
import type { DeclaredRoute } from './declared-routes';

const IDEMPOTENCY_KEY = {
  name: 'Idempotency-Key',
  in: 'header',
  description: 'A call that is repeated with the same key and the same body creates nothing more.',
  schema: { type: 'string' },
};

/** OpenAPI's Operation Object for a route. */
export function operationOf(route: DeclaredRoute, components: Components): object {
  const { method, path, section, summary, access, query = {}, status = 200, otherReplies = {} } = route;

  const contentOf = (contents: (BodyContent | ReplyContent)[], io: 'input' | 'output'): object =>
    Object.fromEntries(
      contents.map((content): [string, object] => {
        const { type, schema } =
          content instanceof z.ZodType ? { type: JSON_TYPE, schema: content } : content;
        if ('kind' in content && content.kind === 'text') return [type, { schema: { type: 'string' } }];
        return [type, schema ? { schema: components.describe(schema, io) } : {}];
      }),
    );
  const responseOf = (description: string | undefined, contents: ReplyContent[]): object => ({
    description,
    ...(contents.length > 0 && { content: contentOf(contents, 'output') }),
  });

  // Parameters are read from the body too, which is the usual place for those of a POST.
  const body = route.body ?? (method === 'POST' && route.query ? z.object(query) : undefined);
  return {
    operationId: `${method}${path}`.toLowerCase().replace(/\W+/g, '_').replace(/_$/, ''),
    tags: [section],
    summary,
    ...(access === 'anyone' ? { security: [] } : access && { description: 'Only for administrators.' }),
    parameters: [
      ...pathParameters(path),
      ...queryParameters(query, components),
      ...(route.idempotent ? [IDEMPOTENCY_KEY] : []),
    ],
    ...(body && { requestBody: { content: contentOf([body], 'input') } }),
    responses: {
      [status]: responseOf(STATUS_CODES[status], [route.reply ?? []].flat()),
      ...mapValues(otherReplies, (schema, other) => responseOf(STATUS_CODES[other], [schema])),
      default: responseOf('A failure.', [route.failure ?? failure]),
    },
  };
}

const pathParameters = (path: string): object[] =>
  Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));

const queryParameters = (query: QueryShape, components: Components): object[] =>
  Object.entries(query).map(([name, declared]) => {
    const { description, ...schema } = components.describe(declared, 'input');
    return { name, in: 'query', required: !isOptional(declared), description, schema };
  });

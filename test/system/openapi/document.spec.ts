import { Validator } from '@seriousme/openapi-schema-validator';
import { beforeAll, expect, it } from 'vitest';
import { Client } from '../../support/client';
import { entryPoints } from '../../support/entry-points';
import { JSON_LINES, JSON_TYPE, operationsOf } from '../../support/openapi';
import { useStack } from '../../support/stack';

const stack = useStack();

const shapeOf = (route) => route.replace(/\{\w+\}|:\w+(\(.*\))?|\*$/g, '_');
const routes = entryPoints.filter(({ name }) => name.includes(' /'));
let document, operations;

beforeAll(async () => {
  document = await new Client(stack.url).get('/openapi.json');
  operations = operationsOf(document);
});

it('is valid OpenAPI, with one name for each operation and each path', async () => {
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  expect(new Set(Object.keys(document.paths).map(shapeOf)).size).toBe(Object.keys(document.paths).length);
});

it('has every route, and says which need no token', () => {
  expect(
    Object.fromEntries(operations.map(({ name, security }) => [shapeOf(name), security?.length === 0])),
  ).toEqual(Object.fromEntries(routes.map(({ name, isPublic }) => [shapeOf(name), isPublic])));
});

it('describes every route', () => {
  expect(operations.flatMap(({ name, summary }) => (summary ? [] : name))).toEqual([]);
});

/** Whether a schema says what is inside: an object names its members, and a list or a map describes its items. */
function isSpecific(schema = {}) {
  const { $ref, anyOf, oneOf, properties = {}, items, additionalProperties } = schema;
  if ($ref) return isSpecific(document.components.schemas[$ref.split('/').at(-1)]);
  if (anyOf ?? oneOf) return (anyOf ?? oneOf).every(isSpecific);
  if (schema.type === 'array') return isSpecific(items);
  return (
    Object.keys(properties).length > 0 ||
    (typeof additionalProperties === 'object' && isSpecific(additionalProperties))
  );
}

it('has a schema for every JSON reply and every JSON body', () => {
  const contents = operations.flatMap(({ name, responses, requestBody = {} }) =>
    Object.entries({ ...responses, body: requestBody }).flatMap(([part, { content = {} }]) =>
      [JSON_TYPE, JSON_LINES].flatMap((type) =>
        content[type] ? { name: `${name} ${part}`, ...content[type] } : [],
      ),
    ),
  );
  expect(contents.length).toBeGreaterThan(operations.length);
  expect(contents.flatMap(({ name, schema }) => (isSpecific(schema) ? [] : name))).toEqual([]);
});

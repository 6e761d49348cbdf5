import { createRequire } from 'node:module';
import { Validator } from '@seriousme/openapi-schema-validator';
import { beforeAll, expect, it } from 'vitest';
import { Client } from '../support/client';
import { entryPoints } from '../support/entry-points';
import { useStack } from '../support/stack';

const stack = useStack();
const require = createRequire(import.meta.url);
const { SECTIONS } = require('../../dist/apps/gateway/src/openapi/routes/sections.js');
const { ARVADOS_RESOURCES } = require('../../dist/apps/gateway/src/openapi/routes/arvados.js');

const shapeOf = (route) => route.replace(/\{\w+\}|:\w+(\(.*\))?|\*$/g, '_');
const routes = entryPoints.filter(({ name }) => name.includes(' /'));
let document, operations;

beforeAll(async () => {
  document = await new Client(stack.url).get('/openapi.json');
  operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      name: `${method.replace('x-', '').toUpperCase()} ${path}`,
    })),
  );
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

it('describes every route: add a line for each of these in apps/gateway/src/openapi/routes', () => {
  expect(operations.flatMap(({ name, summary }) => (summary ? [] : name))).toEqual([]);
});

it('keeps no description of a route that is gone', () => {
  const served = new Set(routes.map(({ name }) => shapeOf(name)));
  // The resources' lines are made from the discovery document, which has a test of its own.
  const written = Object.keys(SECTIONS).filter((section) => !(section in ARVADOS_RESOURCES));
  const described = written.flatMap((section) => Object.keys(SECTIONS[section]));
  expect(described.filter((name) => !served.has(shapeOf(name)))).toEqual([]);
});

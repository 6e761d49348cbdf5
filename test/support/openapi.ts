import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { expect } from 'vitest';
import { Client } from './client';

export const JSON_TYPE = 'application/json';
export const JSON_LINES = 'application/x-ndjson';

/** Each operation of an OpenAPI document, with `name` as in `GET /v1/nodes/{uuid}`. */
export const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([key, operation]) => {
      const method = key.replace('x-', '').toUpperCase();
      return { ...operation, method, path, name: `${method} ${path}` };
    }),
  );

/** The document lets a reply grow. Here an object may have only the members that its schema declares. */
const closed = (document) =>
  JSON.parse(JSON.stringify(document), (_, node) =>
    node?.type === 'object' && node.properties ? { additionalProperties: false, ...node } : node,
  );

/** Checks calls against a gateway's OpenAPI document, and remembers which replies it has seen. */
export class Conformance {
  /** `METHOD /path STATUS` of each reply that was checked. */
  seen = new Set();
  ajv = addFormats(new Ajv({ strict: false, allErrors: true, inlineRefs: false, code: { optimize: false } }));

  constructor(document) {
    const strict = closed(document);
    this.ajv.addSchema({ components: strict.components }, 'api');
    // A fixed segment wins over a variable, as in the router. A tool's name may have slashes.
    const patternOf = (path) => path.replace('{tool}', '.+').replace(/\{\w+\}/g, '[^/]+');
    this.operations = operationsOf(strict)
      .map((operation) => ({ ...operation, pattern: new RegExp(`^${patternOf(operation.path)}$`) }))
      .sort((a, b) => a.path.split('{').length - b.path.split('{').length);
  }

  validators = new Map();

  /** The ways in which `value` does not fit `schema`. */
  faults(schema, value) {
    const source = JSON.stringify(schema).replaceAll('"#/components/', '"api#/components/');
    if (!this.validators.has(source)) this.validators.set(source, this.ajv.compile(JSON.parse(source)));
    const validate = this.validators.get(source);
    if (validate(value)) return [];
    return validate.errors.map(({ instancePath, message, params }) =>
      [instancePath, message, params.additionalProperty].filter(Boolean).join(' '),
    );
  }

  check(method, url, sent, { status, headers, body }) {
    const [path] = url.split('?');
    const operation = this.operations.find((each) => each.method === method && each.pattern.test(path));
    const name = `${operation.name} ${status}`;
    const response = operation.responses[status] ?? (status >= 400 && operation.responses.default);
    expect(response, `${name} is not declared`).toBeTruthy();

    const type = headers.get('content-type')?.split(';')[0];
    if ([JSON_TYPE, JSON_LINES].includes(type)) {
      const values = type === JSON_TYPE ? [body] : body.split('\n').filter(Boolean).map(JSON.parse);
      const faults = values.flatMap((value) => this.faults(response.content[type].schema, value));
      expect.soft(faults, `the reply of ${name}`).toEqual([]);
      if (values.length > 0) this.seen.add(name);
    }
    if (status >= 400) return;
    expect
      .soft(
        operation.parameters.map((each) => each.name),
        `the parameters of ${name}`,
      )
      .toEqual(expect.arrayContaining(Object.keys(sent.query ?? {})));
    if (sent.body && !(sent.body instanceof Uint8Array)) {
      const { schema } = operation.requestBody.content[JSON_TYPE];
      // `Client` wraps a request's attributes, as Arvados's clients do. The document has the bare form.
      const bare = sent.body.container_request ?? sent.body;
      expect.soft(this.faults(schema, bare), `the body of ${name}`).toEqual([]);
    }
  }

  /** A client whose every call is checked. */
  client({ url, token, uuid }) {
    const client = Object.assign(new Client(url, token), { uuid });
    const call = client.call.bind(client);
    client.call = async (method, path, sent = {}) => {
      const reply = await call(method, path, sent);
      this.check(method, path.startsWith('/') ? path : `/arvados/v1/${path}`, sent, reply);
      return reply;
    };
    return client;
  }
}

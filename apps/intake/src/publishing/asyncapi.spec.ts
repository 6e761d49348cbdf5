import { describe, expect, it } from 'vitest';
import { ACTIONS, PublicSubjects, WAIT_SECONDS } from '@reprise/contracts';
import { EMITTERS, isRefusal } from '@reprise/domain';
import { asyncapi, matches } from '../../../../test/support/asyncapi';
import { readPageQuestion } from '../../../projector/src/publishing/page-question';
import { MESSAGES, parseMessage } from './message';
import { readOutcomeQuestion } from './outcome-question';

const { schemas } = asyncapi.components;
const uuid = 'local-xvhdp-000000000000001';
const batch = 'local-b4tch-000000000000001';
const VALUES = [
  undefined,
  null,
  '',
  'text',
  'x'.repeat(256),
  'x'.repeat(257),
  uuid,
  batch,
  -1,
  0,
  1,
  1.5,
  60,
  61,
  {},
  [],
];

/** The valid message, with each value in turn in each field, and in one that is not known. */
const variationsOf = (valid) =>
  [...Object.keys(valid), 'other'].flatMap((field) =>
    VALUES.map((value) => JSON.parse(JSON.stringify({ ...valid, [field]: value }))),
  );

describe('docs/asyncapi.yaml', () => {
  it('has every public subject, and no other', () => {
    const { request, outcome, event, read, ...rest } = PublicSubjects;
    expect(rest).toEqual({});
    expect(Object.values(asyncapi.channels).flatMap(({ address }) => address ?? [])).toEqual([
      ...ACTIONS.map(request),
      outcome(),
      event('{owner}', '{kind}', '{uuid}', '{type}'),
      read('{owner}', '{what}'),
    ]);
  });

  it('refers only to parts that it has', () => {
    const references = [...JSON.stringify(asyncapi).matchAll(/"\$ref":"#\/(.*?)"/g)].map(([, path]) => path);
    expect(
      references.filter((path) => !path.split('/').reduce((part, key) => part?.[key], asyncapi)),
    ).toEqual([]);
  });

  it.each(ACTIONS)('allows just what intake takes on %s', async (action) => {
    const schema = asyncapi.channels[action].messages[action].payload.$ref.split('/').at(-1);
    const target = action.endsWith('batch') ? batch : uuid;
    const samples = { id: 'a', token: 't', uuid: target, container_request: {}, batch: {} };
    const valid = Object.fromEntries(Object.keys(MESSAGES[action].shape).map((key) => [key, samples[key]]));
    expect(schemas[schema].required).toEqual(Object.keys(valid));
    for (const body of variationsOf(valid)) {
      const { message } = await parseMessage({
        subject: PublicSubjects.request(action),
        body: Buffer.from(JSON.stringify(body)),
      });
      expect(matches(schema, body), JSON.stringify(body)).toBe(!isRefusal(message));
    }
  });

  it.each([
    ['OutcomeQuestion', readOutcomeQuestion, { id: 'a', token: 't', sequence: 1, wait_seconds: 1 }],
    ['PageQuestion', readPageQuestion, { after: 1, wait_seconds: 1 }],
  ])('allows just what is taken as a %s', (schema, read, valid) => {
    expect(() => read({ other: 1 })).toThrow(
      new RegExp(`are ${Object.keys(schemas[schema].properties).join(', ')}$`),
    );
    for (const body of variationsOf(valid)) {
      if (matches(schema, body)) expect(read(body)).toEqual(body);
      else expect(() => read(body), JSON.stringify(body)).toThrow();
    }
    expect(schemas.Wait.default).toBe(WAIT_SECONDS);
  });

  it('allows every type of event', () => {
    for (const type of Object.keys(EMITTERS))
      expect(`reprise.${type}`).toMatch(new RegExp(schemas.CloudEvent.properties.type.pattern));
  });
});

import { describe, expect, it } from 'vitest';
import { documented } from '../../../../test/support/asyncapi';
import { MAX_EVENT_BYTES, batchOf, publicationOf } from './cloud-event';

const [user, request] = ['local-tpzed-000000000000001', 'local-xvhdp-000000000000001'];
const edited = (name, position = 7) => ({
  id: 'e',
  position,
  stream: request,
  version: 2,
  time: '2030-01-02T03:04:05.000000000Z',
  actor: user,
  owner: user,
  causation: 'a',
  correlation: 'b',
  schema: 1,
  type: 'RequestEdited',
  data: { changes: { name } },
});
const cloudEventOf = (event) => documented('CloudEvent', JSON.parse(publicationOf(event).body));

describe('a published event', () => {
  it('has its owner in its subject, and its position in its body', () => {
    expect(publicationOf(edited('x')).subject).toBe(
      `reprise.events.${user}.request.${request}.RequestEdited`,
    );
    expect(cloudEventOf(edited('x'))).toMatchObject({ position: 7, owner: user, data: edited('x').data });
  });

  it('has no owner attribute when no user owns it', () => {
    const event = { ...edited('x'), owner: null };
    expect(publicationOf(event).subject).toMatch(/^reprise\.events\.system\./);
    expect(cloudEventOf(event)).not.toHaveProperty('owner');
  });

  it('points to its data when that would not fit in a message', () => {
    expect(cloudEventOf(edited('é'.repeat(MAX_EVENT_BYTES / 2))).dataref).toBe(`/v1/history/${request}`);
  });

  it('goes in a batch that fits in a message', () => {
    const events = [1, 2, 3].map((position) => edited('x'.repeat(MAX_EVENT_BYTES * 0.4), position));
    expect(batchOf(events).map(({ position }) => position)).toEqual([1, 2]);
  });
});

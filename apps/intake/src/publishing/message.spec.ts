import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readRequest } from '@reprise/arvados';
import { invalid, isRefusal } from '@reprise/domain';
import { orderingKeyOf, parseMessage, refusedWith } from './message';

const secret = 'k3y'.repeat(17);
const token = `v2/local-gj3su-000000000000001/${secret}`;
const uuid = 'local-xvhdp-000000000000001';
const submission = { id: 'a', token, container_request: { name: 'é' } };

const open = (body, action = 'submit') =>
  parseMessage({
    subject: `reprise.requests.${action}`,
    body: Buffer.isBuffer(body) ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)),
  });

describe("reading a publisher's message", () => {
  it.each([
    ['as it is', JSON.stringify(submission)],
    ['after a byte order mark', `\ufeff${JSON.stringify(submission)}`],
    ['laid out with CRLF', `${JSON.stringify(submission, null, '\t').replaceAll('\n', '\r\n')}\r\n`],
    ['in UTF-16', Buffer.from(`\ufeff${JSON.stringify(submission)}`, 'utf16le')],
    ['as YAML', `id: a\ntoken: ${token}\ncontainer_request:\n  name: é\n`],
  ])('reads it %s', async (_, body) => {
    expect((await open(body)).message).toStrictEqual({ action: 'submit', ...submission });
  });

  it.each([
    ['{\n  "id" 1}', 'body', /line 2, column 8: is not valid JSON/],
    [Buffer.from(JSON.stringify(submission), 'latin1'), 'body', /line 1, column \d+: is not UTF-8/],
    ['[]', 'body', /JSON or YAML object/],
    [{ ...submission, id: 7 }, 'id', /must be a string/],
    [{ ...submission, id: 'x'.repeat(257) }, 'id', /256/],
    [{ ...submission, token: undefined }, 'token', /required/],
    [{ ...submission, container_request: undefined }, 'container_request', /required/],
    [{ ...submission, extras: {} }, 'extras', /not known/],
    [{ ...submission, uuid }, 'uuid', /not known/],
  ])('names what is wrong with message %#', async (body, field, reason) => {
    expect((await open(body)).message).toMatchObject({
      code: 'malformed',
      field,
      reason: expect.stringMatching(reason),
    });
  });

  it('refuses any bytes that are not a message, and never throws', async () => {
    await fc.assert(
      fc.asyncProperty(fc.oneof(fc.json(), fc.uint8Array()), async (body) =>
        isRefusal((await open(Buffer.from(body))).message),
      ),
    );
  });

  it('gives all changes to one request the same ordering key, whoever sends them', async () => {
    const update = await open({ ...submission, uuid }, 'update');
    expect(orderingKeyOf(await open({ id: 'b', token: 'another', uuid }, 'cancel'))).toBe(
      orderingKeyOf(update),
    );
    expect(orderingKeyOf(await open({ ...submission, id: 'b' }))).not.toBe(
      orderingKeyOf(await open(submission)),
    );
  });
});

describe('a refusal that is kept', () => {
  const kept = async (body) => {
    const parsed = await open(body);
    return JSON.stringify(refusedWith(parsed.message, parsed));
  };

  it.each([
    `{"token": ${secret}}`,
    { id: 'a', [token]: token },
    { ...submission, [secret]: 1 },
    { ...submission, container_request: token },
  ])('has no part of the token of message %#', async (body) => {
    expect(await kept(body)).not.toContain('k3yk3y');
  });

  it('has no token that a reader has quoted and cut short', () => {
    const refusal = invalid('priority', `must be a number, but is "${token.slice(0, 60)}…`);
    expect(refusedWith(refusal, { id: 'a', token }).cause).toMatch(/\/\[token\]…$/);
  });

  it.each(['hunter2', { '/s': 'hunter2' }, { '/s': { kind: 'hunter2' } }])(
    'quotes nothing of secret mounts %#',
    (mounts) => {
      expect.assertions(2);
      try {
        readRequest({ secret_mounts: mounts });
      } catch (refusal) {
        const { field, cause } = refusedWith(refusal, { id: 'a', token });
        expect(field).toMatch(/^secret_mounts/);
        expect(cause).not.toContain('hunter2');
      }
    },
  );
});

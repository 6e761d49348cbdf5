import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ArchiveReader } from './reading';
import { writeArchive } from './writing';

const time = '2024-03-01T10:00:00.000000000Z';
const label = { format: 1, cluster: 'local', events: 2, exported_at: time };
const event = (position, changes = {}) => ({
  id: `event-${position}`,
  position,
  stream: `local-tpzed-00000000000000${position}`,
  version: 1,
  type: 'UserCreated',
  time,
  actor: 'root',
  owner: null,
  causation: 'call',
  correlation: 'call',
  schema: 1,
  data: JSON.parse('{"__proto__": "line\\nbreak é"}'),
  ...changes,
});
const content = Buffer.alloc(700, 'block');
const block = { block: `${createHash('md5').update(content).digest('hex')}+700`, bytes: [content] };
const PARTS = [{ label }, { events: [event(1)] }, { events: [event(2)] }, block];

const written = (parts = PARTS) => buffer(writeArchive(parts));

async function read(...chunks) {
  const parts = [];
  await new ArchiveReader().read(chunks, async (part) => {
    parts.push(part.block ? { ...part, bytes: [await buffer(part.bytes)] } : part);
  });
  return parts;
}

/** Damage to padding is harmless. Any other must be refused. */
async function expectWholeOrRefused(bytes) {
  const outcome = await read(bytes).catch((error) => error);
  if (Array.isArray(outcome)) expect(outcome).toEqual(PARTS);
  else expect(outcome).toMatchObject({ code: 'invalid', field: 'archive' });
}

describe('an archive', async () => {
  const whole = await written();
  const place = fc.nat(whole.length - 1);

  it('reads as it was written, however it is split', () =>
    fc.assert(
      fc.asyncProperty(place, async (at) => {
        expect(await read(whole.subarray(0, at), whole.subarray(at))).toEqual(PARTS);
      }),
    ));

  it('is never misread when it is cut short', async () => {
    for (let at = 0; at < whole.length; at += 64) await expectWholeOrRefused(whole.subarray(0, at));
  });

  it('is never misread when a byte is changed', () =>
    fc.assert(
      fc.asyncProperty(place, fc.nat(255), (at, byte) =>
        expectWholeOrRefused(Buffer.from(whole).fill(byte, at, at + 1)),
      ),
      { numRuns: 1000 },
    ));

  it.each([
    [[{ label: { format: 2 } }], 'has format 2, and this release reads format 1'],
    [[{ label }, { events: [event(2)] }], 'event 2 stands where 1 is due'],
    [[{ label }, { events: [event(1)] }], 'do not match its checksum'],
    [
      [{ label }, { events: [event(1, { time: 'noon' })] }],
      'line 1 of events/000000000001.jsonl: time: must be',
    ],
    [[{ label }, { events: [event(1, { data: undefined })] }], 'data: is required'],
    [[{ label }, { events: [event(1, { schema: 2 })] }], 'schema: must be a whole number from 1 to 1'],
    [[block], 'is not one that "reprise export" wrote'],
  ])('is refused with the cause: %#', async (parts, cause) => {
    await expect(read(await written(parts))).rejects.toThrow(cause);
  });

  it('passes on a failure of its source, in writing and in reading', async () => {
    async function* failing(first) {
      yield first;
      throw new Error('the disk failed');
    }

    await expect(written([{ label }, { ...block, bytes: failing(content.subarray(1)) }])).rejects.toThrow(
      'the disk failed',
    );
    await expect(new ArchiveReader().read(failing(whole.subarray(0, 1600)), () => undefined)).rejects.toThrow(
      /^the disk failed$/,
    );
  });
});

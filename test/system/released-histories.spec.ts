import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { EMITTERS } from '@reprise/domain';
import { CHECKOUT, scratch } from '../support/processes';
import { useStack } from '../support/stack';

const FIXTURES = path.join(CHECKOUT, 'test/fixtures');
const HISTORIES = [
  { name: 'format-1', collection: 'local-4zz18-0000countoutput', files: { lines: '2\n' }, added: [] },
  {
    name: 'format-1-applications',
    collection: 'local-4zz18-0e0rijonege5tqy',
    files: { result: 'hello\n', 'output.json': '{"result":"/batchx/output/result"}\n' },
    // Its executor was present at the export.
    added: ['ExecutorLost'],
  },
  {
    name: 'format-1-batches',
    collection: 'local-4zz18-jv5h8ffs3von8rk',
    files: { all: 'one\none\none\n' },
    added: ['ExecutorLost'],
  },
  {
    name: 'format-1-users',
    collection: 'local-4zz18-w56aes36a9waj73',
    files: { first: 'one\n' },
    added: ['ExecutorLost'],
  },
];

it('every type of event is in one of the histories', () => {
  const types = HISTORIES.flatMap(({ name }) => {
    const folder = path.join(FIXTURES, name, 'events');
    const lines = fs
      .readdirSync(folder)
      .flatMap((file) => fs.readFileSync(path.join(folder, file), 'utf8').trim().split('\n'));
    return lines.map((line) => JSON.parse(line).type);
  });

  expect(Object.keys(EMITTERS).filter((type) => !types.includes(type))).toEqual([]);
});

describe.each(HISTORIES)('the history in $name', ({ name, collection, files, added }) => {
  const stack = useStack();
  const folder = path.join(FIXTURES, name);
  const expected = JSON.parse(fs.readFileSync(`${folder}.expected.json`, 'utf8'));

  it('replays to the expected state', async () => {
    const file = path.join(scratch(), 'history.tar');
    const inside = (part) =>
      fs
        .readdirSync(path.join(folder, part))
        .sort()
        .map((entry) => `${part}/${entry}`);
    const entries = ['reprise.json', ...inside('events'), ...inside('blocks'), 'summary.json'];
    execFileSync('tar', ['-cf', file, '-C', folder, ...entries], {
      env: { ...process.env, COPYFILE_DISABLE: '1' },
    });
    const { events, offset } = await stack.admin.cliJson('import', file);

    const imported = (await stack.events()).slice(offset);
    const found = {};
    for (const uuid of new Set(imported.map(({ stream }) => stream))) {
      const { status, body } = await stack.admin.call('GET', `/v1/objects/${uuid}`);
      // Only the attributes that the fixture names, so that records can gain others.
      const named = Object.keys(expected[uuid] ?? {}).map((key) => [key, body[key]]);
      found[uuid] = status === 404 ? null : Object.fromEntries(named);
    }
    expect(found).toEqual(expected);
    expect(events).toBe(JSON.parse(fs.readFileSync(`${folder}/reprise.json`, 'utf8')).events);
    expect(imported).toHaveLength(events + added.length);
    expect(imported.slice(events).map(({ type }) => type)).toEqual(added);
    expect(await stack.admin.files(collection)).toEqual(files);
    expect((await stack.admin.cliJson('verify')).differences).toEqual([]);
  });
});

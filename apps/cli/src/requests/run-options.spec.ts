import { expect, it } from 'vitest';
import { parseJob } from './run-options';

const shell = { TOKEN: 'hunter2', EMPTY: '', BINARY: 'a\uFFFD' };
const parse = (options) => parseJob([], { image: 'debian', ...options }, shell);

it.each([
  [{}, { entrypoint: undefined }],
  [{ entrypoint: '' }, { entrypoint: [] }],
  [{ entrypoint: 'my tool' }, { entrypoint: ['my tool'] }],
  [{ secret: ['TOKEN', 'EMPTY'] }, { secrets: { TOKEN: 'hunter2', EMPTY: '' } }],
  [{ label: ['a=b=c', 'd'] }, { labels: { a: 'b=c', d: '' } }],
  [{ partition: ['a,b', 'c'] }, { partitions: ['a', 'b', 'c'] }],
  [{ scratch: ['/a', '/b:c/d:2K'] }, { scratch: [{ path: '/a' }, { path: '/b:c/d', size: 2048 }] }],
])('reads %j', (options, settings) => {
  expect(parse(options).settings).toMatchObject(settings);
});

it('keeps a label called __proto__', () => {
  expect(JSON.stringify(parse({ label: ['__proto__=a'] }).settings.labels)).toBe('{"__proto__":"a"}');
});

it('puts a secret file in /run/secrets unless it has a target', () => {
  expect([...parse({ secretFile: ['keys/a', '-:/b'] }).secretFiles]).toEqual([
    ['/run/secrets/a', 'keys/a'],
    ['/b', '-'],
  ]);
});

it.each([
  ['a:/in:ro', '/in', 'a'],
  ['a:ro:/in', '/in', 'a:ro'],
  ['a:/in:rose', '/in:rose', 'a'],
  ['a:/in:ro/', '/in:ro/', 'a'],
])('mounts %s at %s', (text, target, source) => {
  expect([...parse({ input: [text] }).inputs]).toEqual([[target, source]]);
  expect([...parse({ secretFile: [text] }).secretFiles]).toEqual([[target, source]]);
});

it.each([
  [{ input: ['a:/in:rw'] }, '--input a:/in:rw: leave out ":rw"'],
  [{ secretFile: ['a:/in:ro,Z'] }, '--secret-file a:/in:ro,Z: leave out ":ro,Z"'],
  [{ input: ['a:/out:ro'] }, 'something else is mounted at /out'],
  [{ input: ['t'] }, '-it: A job has no terminal'],
  [{ secret: ['TOKEN=hunter2'] }, 'The secret TOKEN was given with a value'],
  [{ secret: ['ABSENT'] }, 'The secret ABSENT is not set'],
  [{ secret: ['constructor'] }, 'The secret constructor is not set'],
  [{ secret: ['BINARY'] }, 'The secret BINARY is not UTF-8 text'],
  [{ secret: ['TOKEN'], env: ['TOKEN'] }, '--secret TOKEN: --env sets it too'],
  [{ secretFile: ['key:relative'] }, '--secret-file key:relative: give FILE:TARGET'],
  [{ secretFile: ['-'] }, '--secret-file -: give FILE:TARGET'],
  [{ secretFile: ['a/key', 'b/key'] }, '--secret-file b/key: something else is mounted at /run/secrets/key'],
  [{ scratch: ['10G'] }, '--scratch 10G: give an absolute path'],
  [{ scratch: ['/tmp:much'] }, '--scratch /tmp:much: give an absolute path'],
  [{ scratch: ['/tmp:0'] }, '--scratch /tmp:0: give an absolute path'],
  [{ scratch: ['/in/'], input: ['a:/in'] }, '--scratch /in/: something else is mounted'],
  [{ input: ['a:/out'] }, '--input a:/out: something else is mounted at /out'],
  [{ label: ['=a'] }, '--label =a: give NAME=VALUE'],
  [{ stdout: '../a' }, '--stdout ../a: give the name of a file in /out'],
])('refuses %j, and quotes no secret', (options, message) => {
  expect(() => parse(options)).toThrow(message);
  expect(() => parse(options)).not.toThrow('hunter2');
});

import { describe, expect, it } from 'vitest';
import { parseLocated } from './located';

const parse = (text, name = 'file') => parseLocated(Buffer.from(text), name);
const valueOf = async (text, name?) => (await parse(text, name)).value;

describe('a located document', () => {
  const SPELLINGS = '0.10 007 no 1e3 ~ null True 0x1F 1_000 .inf -0 12:30 12345678901234567890'.split(' ');

  it.each(['', '%YAML 1.1\n---\n'])('keeps the spelling of scalars, after %j', async (header) => {
    expect(await valueOf(`${header}a: [${SPELLINGS.join(', ')}]\nb:\n007: !!float 1.50`)).toEqual({
      a: SPELLINGS,
      b: '',
      '007': '1.50',
    });
  });

  it('keeps the spelling of scalars in JSON', async () => {
    expect(await valueOf('[0.10, 1E3, -0, 12345678901234567890, null, true, "\\u0041"]')).toEqual(
      '0.10 1E3 -0 12345678901234567890 null true A'.split(' '),
    );
  });

  it("merges maps: a map's own keys win, and then the earlier merge", async () => {
    const { c } = await valueOf('a: &a {x: 0.10, y: 1}\nb: &b {x: 2, z: 007}\nc:\n  y: no\n  <<: [*a, *b]');
    expect(c).toEqual({ x: '0.10', y: 'no', z: '007' });
  });

  it('takes __proto__ for a key like any other', async () => {
    for (const text of ['__proto__: a', '{"__proto__": "a"}', '<<: {__proto__: a}'])
      expect(Object.entries(await valueOf(text))).toEqual([['__proto__', 'a']]);
  });

  it('gives the line where a member was written, or that of its parent', async () => {
    const { lineOf } = await parse(
      '# note\r\na: &a\r\n  x:\r\n    - 1\r\n    - 2\r\nb:\r\n  <<: *a\r\n  y: 3',
    );
    expect([[], ['a', 'x', 1], ['b', 'y'], ['b', 'x'], ['b', 'none']].map(lineOf)).toEqual([2, 5, 8, 3, 6]);
    expect((await parse('{\n"a": [\n1,\n2]}')).lineOf(['a', 1])).toBe(4);
  });

  it('goes by the file’s extension', async () => {
    expect(await valueOf('{a: 1}', 'file.yml')).toEqual({ a: '1' });
    await expect(parse('// note\n{}', 'file.json')).rejects.toThrow('is not valid JSON');
    await expect(parse('{a: 1}')).rejects.toThrow('line 1, column 2: is not valid JSON');
  });

  it('lets an anchor be used a thousand times', async () => {
    expect((await valueOf(`a: &a {x: 1}\nb: [${'*a, '.repeat(1000)}]`)).b).toHaveLength(1000);
  });

  const levels = Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}, *a${at}]`);

  it.each([
    ['a:\n  b: 1\n  "b": 2', 'file: line 3: a.b: is given twice; the first is on line 2'],
    ['{"a": {"b": 1,\n"b": 2}}', 'file: line 2: a.b: is given twice; the first is on line 1'],
    ['a: *.csv', 'line 1: a: is an alias of no earlier anchor; quote text that starts with *'],
    ['a: &a [*a]', 'a[0]: is an alias of no earlier anchor'],
    ['a: ! grep x', 'a: starts with !, so it needs quotes'],
    ['<<: 1', 'must be a map, or a list of maps'],
    ['a:\n\tb: 1', 'line 2, column 1: is not valid YAML: tab as indent'],
    ['a:\u00a01 # note\nb: 2', /line 1, column 2: .* the line has a no-break or wide space/],
    ['a: 1\n---\nb: 2', 'multiple docs'],
    [`a0: &a0 x\n${levels.join('\n')}`, 'aliases expand the file past the limit of 600000 values'],
    [`a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(1000)}]`, 'past the limit of 64000000 characters'],
    [`${'['.repeat(200)}${']'.repeat(200)}`, 'is nested deeper than the limit of 100 levels'],
  ])('refuses mistake %#', async (text, message) => {
    await expect(parse(text)).rejects.toThrow(message);
  });
});

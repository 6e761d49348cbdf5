import { describe, expect, it } from 'vitest';
import { jobsOf, patternsOf } from './jobs';
import { parsePipeline } from './parse';

const parse = (text) => parsePipeline(Buffer.from(text), '/project/p.yaml');

const expand = async (steps, matches = {}) =>
  jobsOf(await parse(`image: i\nrun: go\nsteps:\n  ${steps.join('\n  ')}`), new Map(Object.entries(matches)));

const namesOf = (jobs) => jobs.map(({ localName }) => localName);
const numbers = (length) => `[${Array.from({ length }, (_, at) => at)}]`;

describe('the jobs of a pipeline', () => {
  it('fan out over files and a matrix, and gather', async () => {
    const pipeline = await parse(`
image: debian:12        # defaults for every step
memory: 512M
steps:
  clean:
    inputs:
      /in/table.csv: { each: ./tables/*.csv }   # one job for each match
      /in/rules: ./rules                        # the same for all
    run: sh /in/rules/clean.sh </in/table.csv >/out/clean.csv
  fit:
    matrix: { ALPHA: [0.10, 0.5], SEED: [1, 2, 3] }   # one job for each combination
    inputs:
      /tables: { step: clean }
    run: fit --alpha "$ALPHA" --seed "$SEED" /tables/*/clean.csv >/out/model
  report:
    inputs:
      /models: { step: fit }
    run: cat /models/*/model >/out/report
`);
    expect(patternsOf(pipeline)).toMatchObject([{ pattern: './tables/*.csv', place: { line: 7 } }]);
    const jobs = jobsOf(pipeline, new Map([['./tables/*.csv', ['tables/a.csv', 'tables/b.csv']]]));

    const fits = ['0.10', '0.5'].flatMap((alpha) => [1, 2, 3].map((seed) => `ALPHA=${alpha},SEED=${seed}`));
    expect(namesOf(jobs)).toEqual([
      'clean/a.csv',
      'clean/b.csv',
      ...fits.map((item) => `fit/${item}`),
      'report',
    ]);
    expect(jobs[1]).toMatchObject({
      item: 'b.csv',
      settings: { image: 'debian:12', memory: 2 ** 29, name: 'clean/b.csv' },
      inputs: {
        '/in/table.csv': { kind: 'local', path: 'tables/b.csv' },
        '/in/rules': { kind: 'local', path: './rules' },
      },
    });
    expect(jobs[1].settings.env).toEqual({});
    expect(jobs[2].settings.env).toEqual({ ALPHA: '0.10', SEED: '1' });
    expect(jobs[2].inputs['/tables'].jobs).toEqual({ 'a.csv': 'clean/a.csv', 'b.csv': 'clean/b.csv' });
    expect(Object.keys(jobs[8].inputs['/models'].jobs)).toEqual(fits);
  });

  it('mount a step that fans out as folders even with one item, and any other step as it is', async () => {
    const jobs = await expand([
      'a: { matrix: { N: [1] } }',
      'b: {}',
      'c: { inputs: { /a: { step: a }, /b: { step: b, path: x/y } } }',
    ]);
    expect(jobs[2].inputs).toMatchObject({
      '/a': { kind: 'outputs', jobs: { 'N=1': 'a/N=1' } },
      '/b': { kind: 'output', job: 'b', path: '/x/y' },
    });
  });

  it("follow a step item by item, without that step's variables", async () => {
    const jobs = await expand([
      'a: { matrix: { N: [1, 2] } }',
      'b: { stdin: { each: { step: a, path: x } } }',
    ]);
    expect(jobs[3]).toMatchObject({ localName: 'b/N=2', inputs: { stdin: { job: 'a/N=2', path: '/x' } } });
    expect(jobs[3].settings.env).toEqual({});
  });

  it("get the item's name if the step asks for it", async () => {
    const [job] = await expand(['a: { stdin: { each: "*" }, item-env: ITEM }'], { '*': ['x.txt'] });
    expect(job.settings.env).toEqual({ ITEM: 'x.txt' });
  });

  it('come after every job of the steps in after', async () => {
    const jobs = await expand(['a: { matrix: { N: [1, 2] } }', 'b: {}', 'c: { after: [a, b, a] }']);
    expect(jobs[3].after).toEqual(['a/N=1', 'a/N=2', 'b']);
  });

  it('combine each with a matrix', async () => {
    const jobs = await expand(['a: { stdin: { each: "*" }, matrix: { N: [1, 2] } }'], { '*': ['x', 'y'] });
    expect(namesOf(jobs)).toEqual(['a/x,N=1', 'a/x,N=2', 'a/y,N=1', 'a/y,N=2']);
  });

  it.each([
    ['./data/*/reads.fq', 'data/s1/reads.fq', 's1,reads.fq'],
    ['data/**/*.csv', 'data/2024/01/a.csv', '2024,01,a.csv'],
    ['data/run-*/', 'data/run-1', 'run-1'],
    ['../project/data/*', 'data/a', 'a'],
    ['/data/{a,b}/x', '/data/a/x', 'a,x'],
    ['data/only.csv', 'data/only.csv', 'only.csv'],
  ])('are named by the path below the fixed folders of %s', async (pattern, match, item) => {
    const [job] = await expand([`a: { stdin: { each: "${pattern}" } }`], { [pattern]: [match] });
    expect(job.item).toBe(item);
  });
});

describe('several each inputs', () => {
  const PAIRS = ['a: { inputs: { /1: { each: r/*_R1.fq }, /2: { each: r/*_R2.fq } } }'];
  const reads = (first, second) => ({
    'r/*_R1.fq': first.map((name) => `r/${name}_R1.fq`),
    'r/*_R2.fq': second.map((name) => `r/${name}_R2.fq`),
  });

  it('are paired by what their wildcards match', async () => {
    const jobs = await expand(PAIRS, reads(['x', 'y'], ['y', 'x']));
    expect(jobs.map(({ item, inputs }) => [item, inputs['/2'].path])).toEqual([
      ['x_R1.fq', 'r/x_R2.fq'],
      ['y_R1.fq', 'r/y_R2.fq'],
    ]);
  });

  it('are refused if either has an item with no partner', async () => {
    await expect(expand(PAIRS, reads(['x', 'y'], ['x']))).rejects.toThrow(
      'line 4: steps.a.inputs["/2"]: has nothing to pair with the item "y_R1.fq" of steps.a.inputs["/1"]',
    );
    await expect(expand(PAIRS, reads(['x'], ['x', 'y']))).rejects.toThrow(
      'steps.a.inputs["/1"]: has nothing to pair with the item "y_R2.fq" of steps.a.inputs["/2"]',
    );
  });

  it('are paired on what they have in common, also with the matrix of their own step', async () => {
    const jobs = await expand(
      [
        'a: { stdin: { each: "*" } }',
        'b: { inputs: { /a: { each: { step: a } } }, matrix: { N: [1, 2] } }',
        'c: { inputs: { /a: { each: { step: a } }, /b: { each: { step: b } } }, matrix: { N: [1, 2] } }',
      ],
      { '*': ['x', 'y'] },
    );
    expect(
      jobs
        .slice(6)
        .map(({ inputs, settings }) => `${inputs['/a'].job} ${inputs['/b'].job} ${settings.env.N}`),
    ).toEqual(['a/x b/x,N=1 1', 'a/x b/x,N=2 2', 'a/y b/y,N=1 1', 'a/y b/y,N=2 2']);
  });
});

describe('expanding a pipeline', () => {
  it('refuses a pattern that matches nothing', async () => {
    await expect(expand(['a: { stdin: { each: x/*.csv } }'], { 'x/*.csv': [] })).rejects.toThrow(
      'line 4: steps.a.stdin: the pattern "x/*.csv" matches nothing',
    );
  });

  it('gathers 100,000 items', { timeout: 60_000 }, async () => {
    const matrix = `{ A: ${numbers(1000)}, B: ${numbers(100)} }`;
    const jobs = await expand([`a: { matrix: ${matrix} }`, 'b: { inputs: { /in: { step: a } } }']);
    expect(Object.keys(jobs.at(-1).inputs['/in'].jobs)).toHaveLength(100_000);
  });

  it.each([
    ['{ each: { step: a } }', 'steps.b.matrix.B: takes the pipeline past the limit of 250000 jobs'],
    ['{ step: a }', 'steps.b: takes the pipeline past the limit of 5000000 inputs'],
  ])('refuses thousands of jobs that each take %s of thousands', async (input, message) => {
    const steps = [
      `a: { matrix: { A: ${numbers(3000)} } }`,
      `b: { matrix: { B: ${numbers(3000)} }, inputs: { /in: ${input} } }`,
    ];
    await expect(expand(steps)).rejects.toThrow(message);
  });
});

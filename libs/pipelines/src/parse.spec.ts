import { describe, expect, it } from 'vitest';
import { parsePipeline } from './parse';

const parse = (text, shell?) => parsePipeline(Buffer.from(text), 'p.yaml', shell);
const stepOf = async (text, shell?) => (await parse(text, shell)).steps.at(-1);

/** A file whose step `a` has the given lines, from line 5 on. */
const withStep = (...lines) =>
  `image: i\nrun: 'true'\nsteps:\n  a:\n${lines.map((line) => `    ${line}\n`).join('')}`;

const HASH = 'd41d8cd98f00b204e9800998ecf8427e+0';
const REQUEST = 'zzzzz-xvhdp-0123456789abcde';

describe('a step', () => {
  it('takes every setting of reprise run', async () => {
    const step = await stepOf(
      withStep(
        'image: debian:12',
        'run: [sleep, 010]',
        'entrypoint: /usr/bin/env',
        'env: { A: 0.10, B: ~, C: , __proto__: no }',
        'secret: TOKEN',
        'secret-file: { /run/key: ./key }',
        'workdir: /out',
        'vcpus: 2',
        'memory: 1.5G',
        'gpus: 1',
        'partition: [fast, 7]',
        'internet: yes',
        'preemptible: true',
        'scratch: [/tmp, /work/:2G]',
        'retries: 0',
        'timeout: 2h',
        'priority: 9',
        'reuse: false',
        'name: nightly',
        'label: [team=a=b, urgent]',
        'exclude: "*.log"',
        'stdin: ./in.txt',
        'stdout: result.txt',
      ),
    );
    expect(step.settings).toEqual({
      image: 'debian:12',
      command: ['sleep', '010'],
      entrypoint: ['/usr/bin/env'],
      env: { A: '0.10', B: '~', C: '', ['__proto__']: 'no' },
      workdir: '/out',
      vcpus: 2,
      memory: 1.5 * 2 ** 30,
      gpus: 1,
      partitions: ['fast', '7'],
      internet: true,
      preemptible: true,
      scratch: [{ path: '/tmp' }, { path: '/work', size: 2 ** 31 }],
      retries: 0,
      timeout: 7200,
      priority: 9,
      reuse: false,
      name: 'nightly',
      labels: { team: 'a=b', urgent: '' },
      stdout: 'result.txt',
    });
    expect(step).toMatchObject({
      secrets: [{ name: 'TOKEN', place: { file: 'p.yaml', line: 9 } }],
      secretFiles: [{ target: '/run/key', path: './key' }],
      exclude: ['*.log'],
      inputs: { stdin: { kind: 'local', path: './in.txt' } },
    });
  });

  it('adds to the default maps, secrets and excludes, and replaces other defaults', async () => {
    const step = await stepOf(`
      image: i
      memory: 1G
      partition: [p, q]
      env: { A: 1, B: 1 }
      secret: S
      exclude: x
      inputs: { /lib: ./lib, /in: ./old }
      steps:
        a: { run: go, partition: r, env: { B: 2 }, secret: T, exclude: y, inputs: { /in: ./new } }`);
    expect(step).toMatchObject({
      settings: { memory: 2 ** 30, partitions: ['r'], env: { A: '1', B: '2' }, command: ['sh', '-c', 'go'] },
      secrets: [{ name: 'S' }, { name: 'T' }],
      exclude: ['x', 'y'],
      inputs: { '/lib': { path: './lib', place: { line: 8 } }, '/in': { path: './new' } },
    });
  });

  it('keeps spellings through anchors and merges, which have a place under x- keys', async () => {
    const step = await stepOf(`
      x-base: &base { image: i, run: go, env: { RATE: &rate 0.10 } }
      steps:
        a: { <<: *base, matrix: { R: [*rate, 007] } }`);
    expect([step.settings.env, step.matrix.values]).toEqual([{ RATE: '0.10' }, { R: ['0.10', '007'] }]);
  });

  it('takes a setting that is null as left out', async () => {
    const { settings } = await stepOf(withStep('image: null', 'stdout: ~', 'env: null', 'inputs:'));
    expect([settings.image, settings.stdout, settings.env]).toEqual(['i', undefined, {}]);
  });

  it('takes secret files as reprise run does', async () => {
    expect((await stepOf(withStep('secret-file: [keys/a, "b:/etc/b"]'))).secretFiles).toMatchObject([
      { target: '/run/secrets/a', path: 'keys/a' },
      { target: '/etc/b', path: 'b' },
    ]);
  });

  it('takes the value of a bare name in env from the shell', async () => {
    expect((await stepOf(withStep('env: [A=1, B]'), { B: 'b' })).settings.env).toEqual({ A: '1', B: 'b' });
  });

  it.each([
    [`${HASH}/a/b`, { kind: 'collection', id: HASH, path: '/a/b' }],
    [REQUEST, { kind: 'request', id: REQUEST, path: '/' }],
    [`./${REQUEST}`, { kind: 'local', path: `./${REQUEST}` }],
    [`{ collection: ${HASH}, path: a/ }`, { kind: 'collection', id: HASH, path: '/a' }],
    ['{ request: nightly, path: ./a }', { kind: 'request', id: 'nightly', path: '/a' }],
  ])('reads the input %s', async (text, input) => {
    expect((await stepOf(withStep(`inputs: { /in/: ${text} }`))).inputs['/in']).toMatchObject(input);
  });
});

describe('the steps', () => {
  it('are in dependency order, and are results unless another step mounts them', async () => {
    const { steps } = await parse(`
      image: i
      run: go
      steps:
        last: { inputs: { /in: { step: middle } }, after: [check, { request: nightly }] }
        middle: {}
        check: {}`);
    expect(steps.map(({ name, isResult }) => `${name} ${isResult}`)).toEqual([
      'middle false',
      'check true',
      'last true',
    ]);
    expect(steps[2].afterRequests).toMatchObject([{ id: 'nightly' }]);
  });

  it('may be a chain of 10,000, and no more', async () => {
    const chain = (length) => {
      const steps = Array.from({ length }, (_, at) => [
        `s${at}`,
        at + 1 < length ? { after: `s${at + 1}` } : {},
      ]);
      const text = JSON.stringify({ image: 'i', run: 'go', steps: Object.fromEntries(steps) });
      return parsePipeline(Buffer.from(text), 'p.json');
    };
    expect((await chain(10_000)).steps[0].name).toBe('s9999');
    await expect(chain(10_001)).rejects.toThrow('steps: has more than the limit of 10000 steps');
  });
});

describe('a mistake', () => {
  const wide = Array.from({ length: 40 }, (_, at) => `V${at}: [1, 2, 3]`).join(', ');

  it.each([
    ['memroy: 1G', 'steps.a.memroy: is not known here; did you mean "memory"?'],
    ['secret_file: {}', 'did you mean "secret-file"?'],
    ['command: go', 'did you mean "run"?'],
    ['colour: red', 'the choices are image, run,'],
    ['outputs: [x]', "is not known here; a step's output is all that it writes to /out"],
    ['foreach: ./*.csv', 'it goes in an input: inputs: { /in/file: { each: PATTERN } }'],
    ['inputs: [./a:/in]', 'must be a map such as { /in: ./data }, but is a list'],
    ['matrix: [{ A: 1 }]', 'must be a map such as { SEED: [1, 2] }, but is a list'],
    ['memory: 512', 'steps.a.memory: must be a size with a unit, such as 512M or 4G, but is "512"'],
    ['vcpus: 0', 'steps.a.vcpus: must be a whole number of at least 1'],
    ['run:', 'steps.a.run: must not be empty'],
    ['run: [echo, [a]]', 'steps.a.run[1]: must be a string, but is a list'],
    ['stdout: ../x', 'steps.a.stdout: give the name of a file in /out'],
    ['env: [UNSET]', 'steps.a.env.UNSET: has no value here, and is not set in this shell'],
    ['inputs: { in: ./x }', 'steps.a.inputs.in: must be an absolute path'],
    ['inputs: { /in: { eahc: x } }', 'steps.a.inputs["/in"].eahc: is not known here; did you mean "each"?'],
    ['inputs: { /in: { each: { setp: x } } }', 'each.setp: is not known here; did you mean "step"?'],
    ['inputs: { /in: { each: x, step: y } }', 'must have exactly one of the keys each, step,'],
    ['inputs: { /in: { each: { step: x }, path: y } }', 'path: goes beside the step'],
    ['inputs: { /in: { step: x, path: /out/y } }', 'path: is a path inside the output, so leave out /out'],
    ['inputs: { /in: { step: x, path: ../y } }', 'path: must not hold ".."'],
    ['inputs: { /in: { collection: x } }', "collection: must be a collection's UUID"],
    ['inputs: { /in: a, /in-2: b, /in/x: c }', 'inputs["/in/x"]: overlaps "/in", which is mounted on line 5'],
    ['inputs: { /in: a, /in/: b }', 'inputs["/in/"]: overlaps "/in"'],
    ['{ inputs: { /tmp/x: a }, scratch: /tmp }', 'overlaps "/tmp"'],
    ['inputs: { /out/: a }', 'cannot be mounted at /out'],
    ['inputs: { /: a }', 'cannot be mounted at /,'],
    ['stdin: "-"', 'steps.a.stdin: must be a file'],
    ['matrix: { A: [] }', 'steps.a.matrix.A: must have at least one value'],
    ['matrix: { A: [1, 2, "1"] }', 'steps.a.matrix.A[2]: repeats the value "1"'],
    [`matrix: { ${wide} }`, 'steps.a.matrix: has more combinations than the limit of 250000 jobs'],
    ['{ matrix: { A: [1] }, env: { A: 2 } }', 'steps.a.matrix.A: "A" is also set by env'],
    ['{ secret: A, env: { A: 2 } }', '"A" is also set by env'],
    ['item-env: ITEM', 'needs a step with a matrix or an each input'],
    ['after: a', 'steps.a.after[0]: makes a cycle: a needs a'],
  ])('in a step has its line and field: %#', async (line, message) => {
    const error = await parse(withStep(line)).catch((error) => error);
    expect(error.message).toMatch(/^p\.yaml: line 5: steps\.a\./);
    expect(error.message).toContain(message);
  });

  const withSteps = (...lines) => `image: i\nrun: go\nsteps:\n  ${lines.join('\n  ')}`;

  it.each([
    ['', 'line 1: must be a map with the key "steps"'],
    ['steps: [a]', 'line 1: steps: must be a map such as { NAME: { run: SCRIPT } }, but is a list'],
    ['matrix: { A: [1] }', 'line 1: matrix: is not known here; it goes in a step'],
    [withStep('run: echo a: b'), /line 5, .*put it on the lines below "run: \|"$/],
    [withStep('run: [ -f x ] && go'), 'below "run: |"'],
    [withStep('run: "$TOOL" go'), 'below "run: |"'],
    [withStep('run: echo “a: b”'), /type straight ones$/],
    [withStep('stdin: { each: ./*.{csv,tsv} }'), 'quote a pattern that has brackets or braces'],
    [withStep('stdin: { each: ./s[12].csv }'), 'quote a pattern that has brackets or braces'],
    ['image: i', 'line 1: steps: is required'],
    ['image: i\nstesp: {}', 'line 2: stesp: is not known here; did you mean "steps"?'],
    ['steps:\n  a: { run: go }', 'line 2: steps.a.image: is required, here or at the top of the file'],
    ['steps:\n  a: { image: i }', 'line 2: steps.a.run: is required'],
    [withSteps('a: {}', 'a: {}'), 'line 5: steps.a: is given twice; the first is on line 4'],
    [withSteps('a: {}', 'A: {}'), 'line 5: steps.A: could share a folder with the step "a"'],
    [withSteps('../a: {}'), 'line 4: steps["../a"]: the name of a step is'],
    [withSteps(`${REQUEST}: {}`), 'must not look like a UUID'],
    [
      withSteps('clean: {}', 'b: { inputs: { /in: { step: claen } } }'),
      'line 5: steps.b.inputs["/in"]: there is no step "claen"; did you mean "clean"?',
    ],
    [withSteps('a: { after: constructor }'), 'there is no step "constructor"; the choices are a'],
    [
      withSteps(
        'z: { after: a }',
        'a: { after: b }',
        'b: { after: c }',
        'c: { inputs: { /in: { step: a } } }',
      ),
      'line 7: steps.c.inputs["/in"]: makes a cycle: c needs a needs b needs c',
    ],
    [withSteps('a: {}', 'b: { stdin: { each: { step: a } } }'), 'has no items to follow; write { step: a }'],
    [withSteps('a: {}', 'b: { stdin: { step: a } }'), 'needs the path of a file in the output'],
    [
      withSteps('a: { matrix: { A: [1] } }', 'b: { inputs: { /in: { step: a, path: x } } }'),
      'can only be mounted whole',
    ],
  ])('elsewhere is refused: %#', async (text, message) => {
    await expect(parse(text)).rejects.toThrow(message);
  });
});

import { describe, expect, it } from 'vitest';
import { placeInputs } from './input-placement';
import { parseReference, pathInOutput } from './references';
import { readJobSubmission, requestFor } from './request';
import { jobStatusOf } from './status';

const tool = (rest) => ({ name: 't', version: '1.0.0', runtime: {}, ...rest });

describe('a submission', () => {
  it('gets a GPU if the tool requires one, and is refused with none', () => {
    const manifest = tool({ runtime: { minMem: 4000, gpus: 'required' } });

    expect(
      requestFor(readJobSubmission({ input: {} }, manifest), 'image', { message: {}, folders: {} }),
    ).toMatchObject({
      environment: { BX_VCPUS: '1', BX_GPUS: '1', BX_MEMORY: '4000' },
      runtime_constraints: { vcpus: 1, gpus: 1, ram: 4000 * 2 ** 20 },
    });
    expect(() => readJobSubmission({ input: {}, gpus: 0 }, manifest)).toThrow(
      'gpus: is 0, but t:1.0.0 requires a GPU',
    );
  });

  it('is refused for a pipeline, and for a member that would have no effect', () => {
    expect(() => readJobSubmission({ input: {} }, tool({ pipeline: { steps: [] } }))).toThrow(
      'has "pipeline" in its manifest',
    );
    expect(() => readJobSubmission({ input: {}, gpuType: 'T4' }, tool())).toThrow('gpuType: is not known');
  });
});

describe('inputs', () => {
  it('have a mount each, and beyond 64 the smallest share one', () => {
    const places = placeInputs(Array.from({ length: 66 }, (_, index) => ({ name: 'x', bytes: index })));

    expect(places.slice(0, 3)).toEqual([
      { folder: '/batchx/input/more', path: '1/x' },
      { folder: '/batchx/input/more', path: '2/x' },
      { folder: '/batchx/input/3', path: 'x' },
    ]);
  });

  it('are named by a collection or a job', () => {
    const job = 'zzzzz-xvhdp-000000000000000';

    expect(parseReference(`bx://jobs/${job}/output/a/./b/`)).toEqual({ holder: job, path: 'a/b' });
    expect(parseReference(job)).toEqual({ holder: job, path: '' });
    expect([`bx://jobs/${job}/outputs`, 'bx://team/file', '/a', ''].map(parseReference)).toEqual(
      Array(4).fill(undefined),
    );
  });
});

it('a path is in the output only if it stays there', () => {
  const paths = ['/batchx/output/a/../b', 'b/', '/batchx/output', '/batchx/output2/b', '../input'];

  expect(paths.map(pathInOutput)).toEqual(['b', 'b', '', undefined, undefined]);
});

describe('a status', () => {
  const check = { errors: { 7: 'Bad.' }, warnings: { 3: 'Odd.' } };
  const exited = (exitCode, rest) => ({ status: 'Complete', exitCode, resources: { ram: 2 ** 20 }, ...rest });
  const [open, final] = ['Committed', 'Final'].map((status) => ({ status, priority: 1 }));

  it.each([
    ['SUBMITTED', open, undefined],
    ['STARTING', open, { status: 'Locked' }],
    ['QUEUED', open, { status: 'Cancelled' }],
    ['UPLOADING_OUTPUT', open, exited(0)],
    ['CANCELLING', { ...open, priority: 0 }, { status: 'Running', priority: 0 }],
    ['CANCELLED', { ...open, priority: 0 }, { status: 'Running', priority: 1 }],
    ['SUCCEEDED', final, exited(0, { outOfMemory: true })],
    ['OUT_OF_MEMORY', final, exited(0, { outOfMemory: true, rejected: 'missing' })],
    ['OUT_OF_MEMORY', final, exited(7, { outOfMemory: true })],
    ['INVALID_OUTPUT', final, exited(3, { rejected: 'missing' })],
    ['FAILED', final, { status: 'Cancelled', runtimeStatus: { error: 'It ran for too long.' } }],
  ])('is %s for %j with %j', (status, request, container) => {
    expect(jobStatusOf(check, request, container).status).toBe(status);
  });
});

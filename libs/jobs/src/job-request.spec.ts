import { expect, it } from 'vitest';
import { readRequest } from '@reprise/arvados';
import { jobRequest } from './job-request';

const sent = (settings) => JSON.parse(JSON.stringify(jobRequest({ image: 'debian', ...settings })));

it('sends no attribute for what a job leaves unset or empty', () => {
  const empty = { command: [], secrets: {}, secretFiles: {}, labels: {}, partitions: [], scratch: [] };
  for (const settings of [{}, { ...empty, gpus: 0, internet: false, preemptible: false }])
    expect(sent(settings)).toEqual({
      priority: 500,
      container_image: 'debian',
      command: null,
      environment: {},
      mounts: { '/out': { kind: 'tmp' } },
      output_path: '/out',
      runtime_constraints: { vcpus: 1, ram: 2 ** 30 },
      scheduling_parameters: {},
      use_existing: true,
      container_count_max: 3,
      retry_on: 'infrastructure',
    });
});

it('turns each setting into an attribute that the API accepts', () => {
  const settings = {
    entrypoint: [],
    command: ['true'],
    secrets: { TOKEN: 'a' },
    secretFiles: { '/key': 'b' },
    gpus: 2,
    partitions: ['big'],
    preemptible: true,
    internet: true,
    scratch: [{ path: '/tmp', size: 9 }, { path: '/work' }],
    retries: 0,
    timeout: 60,
    labels: { team: 'c' },
    stdout: 'd/e',
  };
  expect(readRequest(sent(settings)).input).toMatchObject({
    entrypoint: [],
    command: ['true'],
    secret_environment: { TOKEN: 'a' },
    secret_mounts: { '/key': { kind: 'text', content: 'b' } },
    runtime_constraints: { gpus: 2, internet: true },
    scheduling_parameters: { partitions: ['big'], max_run_time: 60, preemptible: true },
    mounts: {
      '/tmp': { kind: 'tmp', capacity: 9 },
      '/work': { kind: 'tmp' },
      stdout: { kind: 'file', path: '/out/d/e' },
    },
    container_count_max: 1,
    properties: { team: 'c' },
  });
});

it.each([
  [{ scratch: [{ path: '/out' }] }, 'scratch: something else is mounted at /out'],
  [{ mounts: { '/out': { kind: 'keep' } } }, 'inputs: something else is mounted at /out'],
  [{ stdout: '../x' }, 'stdout: give the name of a file in /out'],
])('refuses %j', (settings, message) => {
  expect(() => sent(settings)).toThrow(message);
});

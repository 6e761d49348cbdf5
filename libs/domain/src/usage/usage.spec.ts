import { expect, it } from 'vitest';
import { completion, id, queued, running, stateAfter } from '../../../../test/support/given';
import { suggestResources } from './advice';
import { MeasuredUse } from './efficiency';

const [MIB, GIB] = [2 ** 20, 2 ** 30];
const run = (vcpus, ram, usage, rest) => ({
  resources: { vcpus, ram },
  usage,
  seconds: 60,
  outOfMemory: false,
  isWhole: true,
  ...rest,
});
const idle = { peakRam: MIB, peakVcpus: 0.01 };

it.each([
  ['twice the memory after a kill', run(1, GIB, undefined, { outOfMemory: true }), { ram: 2 * GIB }],
  ['a round amount after a kill', run(1, 700 * MIB, idle, { outOfMemory: true }), { ram: 1536 * MIB }],
  ['a usable amount after a kill', run(1, 512, idle, { outOfMemory: true }), { ram: 64 * MIB }],
  ['the peak and half as much again', run(1, 16 * GIB, { peakRam: 1.9 * GIB }), { ram: 3 * GIB }],
  ['the CPUs that were busy', run(8, GIB, { peakVcpus: 2.05 }), { vcpus: 2 }],
  ['nothing for one CPU and 1 GiB', run(1, GIB, idle), {}],
  ['nothing for a moderate reserve', run(4, 16 * GIB, { peakRam: 5 * GIB, peakVcpus: 2.5 }), {}],
  ['no CPUs from a short run', run(8, 8 * GIB, idle, { seconds: 2 }), { ram: 128 * MIB }],
  ['nothing from a run that failed', run(8, 8 * GIB, idle, { isWhole: false }), {}],
  ['nothing from a run that was not measured', run(8, 8 * GIB, {}), {}],
])('suggests %s', (_, measured, suggestion) => {
  expect(suggestResources(measured)).toStrictEqual(suggestion);
});

it('a container keeps the use that was reported with its end, however it ended', () => {
  const after = (event) => stateAfter(id('container', 1), queued(), ...running, event);

  expect(after(['ContainerCompleted', { ...completion(3), usage: idle }]).usage).toEqual(idle);
  expect(after(['ContainerCancelled', { cause: 'timed-out', usage: idle }]).usage).toEqual(idle);
  expect(after(['ContainerCancelled', { cause: 'executor-lost' }])).not.toHaveProperty('usage');
});

it('a request gets its share of the use, and containers that were not measured change no ratio', () => {
  const container = {
    resources: { vcpus: 2, ram: 4 * GIB },
    startedAt: '2030-01-01T00:00:00.000000000Z',
    finishedAt: '2030-01-01T00:00:10.000000000Z',
  };
  const measured = new MeasuredUse();
  measured.add(container, 10);
  expect(measured.total()).toMatchObject({ cpu_efficiency: null, memory_efficiency: null });

  measured.add({ ...container, usage: { cpuSeconds: 8, peakRam: GIB } }, 5);
  expect(measured.total()).toEqual({
    cpu_seconds_used: 4,
    gib_seconds_used: 5,
    cpu_efficiency: 0.4,
    memory_efficiency: 0.25,
  });
});

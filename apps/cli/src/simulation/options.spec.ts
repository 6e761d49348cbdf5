import { expect, it } from 'vitest';
import { addedHosts, limitChanges, weightChange } from './options';

it('reads limits, weights and hosts under the API’s names', () => {
  expect(limitChanges('*:vcpus=0.5,memory=1G,gpus=none,max-priority=10')).toEqual([
    ['*', { vcpus: 0.5, ram: 2 ** 30, gpus: null, max_priority: 10 }],
  ]);
  expect(weightChange('bob=2', [['ada', {}]])).toEqual([
    ['ada', {}],
    ['bob', { weight: 2 }],
  ]);
  expect(addedHosts('vcpus=8,memory=1M,partition=a,partition=b,count=3')).toEqual([
    { vcpus: 8, ram: 2 ** 20, partitions: ['a', 'b'], count: 3 },
  ]);
});

it.each([
  [limitChanges, 'vcpus=4', /such as ada:vcpus=4/],
  [limitChanges, 'ada:storage=1G', /"storage=1G" must be NAME=VALUE, with one of vcpus, memory/],
  [limitChanges, 'ada:constructor=1', /must be NAME=VALUE/],
  [limitChanges, 'ada:memory=lots', /memory must be a size/],
  [limitChanges, 'ada:memory=4', /4 needs a unit, as in 4M or 4G/],
  [addedHosts, 'vcpus=4,memory=16', /16 needs a unit/],
  [addedHosts, 'vcpus=0,memory=1G', /above 0/],
  [weightChange, 'ada=-1', /weight must be a number/],
  [addedHosts, 'vcpus=8', /needs vcpus and memory/],
])('refuses bad text, case %#', (read, text, message) => {
  expect(() => read(text)).toThrow(message);
});

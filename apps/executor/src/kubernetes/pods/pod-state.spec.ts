import { expect, it } from 'vitest';
import { waitOf, whyLost } from './pod-state';

const pod = (status, metadata = {}) => ({
  metadata,
  spec: { nodeName: 'n1', containers: [{ name: 'job', image: 'tool' }] },
  status,
});
const having = (state, name = 'job') => pod({ containerStatuses: [{ name, state }] });
const disrupted = (reason, message) => ({
  conditions: [{ type: 'DisruptionTarget', status: 'True', reason, message }],
});

it.each([
  [having({ terminated: { exitCode: 1 } }), undefined],
  // The eviction may yet be called off.
  [pod(disrupted('EvictionByEvictionAPI')), undefined],
  [
    pod({ phase: 'Failed', reason: 'Evicted', message: 'The node was low on resource: memory. ' }),
    'Its pod was evicted by the node n1: The node was low on resource: memory.',
  ],
  [pod({ phase: 'Failed', reason: 'OutOfcpu' }), 'Its pod was ended (OutOfcpu) by the node n1.'],
  [
    pod(disrupted('PreemptionByScheduler', 'for a higher priority pod'), { deletionTimestamp: 'now' }),
    'Its pod was removed from the node n1: for a higher priority pod.',
  ],
  [
    having({ terminated: { reason: 'OOMKilled' } }, 'helper'),
    "Its pod's helper container ended on the node n1: OOMKilled.",
  ],
])('says why a pod is lost: %#', (state, why) => {
  expect(whyLost(state, false)).toBe(why);
});

it.each([
  [{ running: {} }, undefined],
  [{ waiting: { reason: 'ContainerCreating' } }, { kind: 'ordinary', sentence: expect.any(String) }],
  [
    { waiting: { reason: 'ImagePullBackOff', message: 'not found' } },
    { kind: 'failure', sentence: 'The node n1 cannot pull the image tool (ImagePullBackOff): not found.' },
  ],
  [
    { waiting: { reason: 'CreateContainerError', message: 'no users found' } },
    {
      kind: 'failure',
      sentence: 'The node n1 cannot create its container (CreateContainerError): no users found.',
    },
  ],
])('says what a container waits for: %j', (state, wait) => {
  expect(waitOf(having(state))).toEqual(wait);
});

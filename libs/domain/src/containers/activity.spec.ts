import { describe, expect, it } from 'vitest';
import { id, locked, queued, running, stateAfter } from '../../../../test/support/given';
import { reportActivity } from './activity';

const reported = (runtimeStatus) => ({ type: 'ContainerReported', data: { runtimeStatus } });
const after = (...history) => stateAfter(id('container', 1), queued(), ...history);
const pulling = ['ContainerReported', { runtimeStatus: { activity: 'Pulling' } }];

describe("an executor's activity", () => {
  it('is recorded once, and can be withdrawn', () => {
    expect(reportActivity(after(locked), 'lock', 'Pulling')).toEqual([reported({ activity: 'Pulling' })]);
    expect(reportActivity(after(locked, pulling), 'lock', 'Pulling')).toEqual([]);
    expect(reportActivity(after(locked, pulling), 'lock')).toEqual([reported({})]);
  });

  it('does not replace the status of a container that has started', () => {
    expect(reportActivity(after(...running), 'lock', 'Pulling')).toEqual([]);
  });

  it('is refused from an earlier lock', () => {
    expect(reportActivity(after(locked), 'earlier', 'Pulling')).toMatchObject({ code: 'forbidden' });
  });
});

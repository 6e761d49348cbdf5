import { containerPasses } from '@reprise/arvados';
import { describe, expect, it } from 'vitest';
import {
  attributes,
  completion,
  exited,
  id,
  NOW,
  plan,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { forecastOf } from './forecast';
import { PlannedContainers } from './planned-containers';

/** The forecasts for a batch of requests, whose local names are their indexes. */
function forecasts(requests, match) {
  const planned = new PlannedContainers(NOW, containerPasses);
  return requests.map((overrides, index) => {
    const request = { user: id('user', 1), attributes: attributes(overrides) };
    return forecastOf({ localName: `#${index}`, request, plan: plan(overrides), match }, planned);
  });
}

const container = (resources, ...history) => stateAfter(id('container', 1), queued(resources), ...history);
const ram = (amount) => ({ runtime_constraints: { vcpus: 1, ram: amount } });
const within = (seconds) => ({ scheduling_parameters: { max_run_time: seconds } });

describe('a previewed request', () => {
  it("reuses a finished container's output", () => {
    expect(forecasts([{}], container({}, ...exited(0)))).toEqual([
      { action: 'reuse', reason: 'it has succeeded before', output: completion(0).output.hash },
    ]);
  });

  it('says if the result was made with less memory', () => {
    const [{ reason }] = forecasts([{ accept_less_ram: true }], container({ ram: 50 }, ...exited(0)));

    expect(reason).toBe('it has succeeded before, with less memory');
  });

  it('joins an unfinished container', () => {
    expect(forecasts([{}], container({}, ...running))).toEqual([
      { action: 'join', reason: 'the same job is already running', output: null },
    ]);
  });

  it.each([
    ['joins an identical request', [{}, {}], ['run', 'join']],
    ['joins a request with a longer time limit', [within(9), within(5)], ['run', 'join']],
    ['does not join one with a shorter limit', [within(5), within(9)], ['run', 'run']],
    ['does not join one with less memory', [ram(50), { accept_less_ram: true }], ['run', 'run']],
    ['runs if it asks for no reuse', [{}, { use_existing: false }], ['run', 'run']],
    ['is blocked if it may make no container', [{ container_count_max: 0 }, {}], ['blocked', 'run']],
  ])('%s', (_, requests, actions) => {
    expect(forecasts(requests).map(({ action }) => action)).toEqual(actions);
  });

  it('finds an identical request among many that differ only in memory', () => {
    const many = Array.from({ length: 100 }, (_, index) => ram(1000 + index));

    expect(forecasts([...many, many[70]]).at(-1).reason).toBe('it is the same job as #70');
  });
});

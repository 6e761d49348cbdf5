import { describe, expect, it } from 'vitest';
import { describeLimit } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { Limits } from './limits';
import { Rates } from './rates';

const limitsWith = (env) => new Limits(new Settings(env));

describe('a limit', () => {
  it.each([
    [{}, 'the limit of 64 MiB (REPRISE_MAX_BODY_BYTES)'],
    [{ REPRISE_MAX_BODY_BYTES: '1.5M' }, 'the limit of 1536 KiB (REPRISE_MAX_BODY_BYTES)'],
    [{ REPRISE_MAX_BODY_BYTES: '5000' }, 'the limit of 5000 bytes (REPRISE_MAX_BODY_BYTES)'],
  ])('is named exactly under %j', (env, words) => {
    expect(describeLimit(limitsWith(env).body)).toBe(words);
  });

  it.each([
    [{ REPRISE_USER_RATE: '0' }, 'REPRISE_USER_RATE must be a number of at least 1'],
    [{ REPRISE_MAX_DEPTH: '101' }, 'REPRISE_MAX_DEPTH must be at most 100'],
    [{ REPRISE_MAX_BODY_BYTES: '0' }, 'REPRISE_MAX_BODY_BYTES must be at least 1K'],
    [{ REPRISE_MAX_HELD_BYTES: '100M' }, 'REPRISE_MAX_HELD_BYTES must be at least twice'],
  ])('that could not work stops the service: %j', (env, message) => {
    expect(() => limitsWith(env)).toThrow(message);
  });
});

describe('a rate', () => {
  const ada = { user: 'ada' };
  const accepted = (rates, caller, times) =>
    times.filter((at) => {
      try {
        return (rates.charge(caller, at), true);
      } catch (error) {
        expect(error.code).toBe('overloaded');
        return false;
      }
    }).length;
  const burst = (at) => Array(100).fill(at);
  const tenASecond = () => new Rates(limitsWith({ REPRISE_USER_RATE: '10' }));

  it("allows five seconds' worth at once, refills evenly, and saves up no more than that", () => {
    const rates = tenASecond();
    expect([0, 1000, 1500, 3600_000].map((at) => accepted(rates, ada, burst(at)))).toEqual([50, 10, 5, 50]);
  });

  it('is separate for each user and each container', () => {
    const rates = tenASecond();
    const callers = [ada, { user: 'bob' }, { ...ada, container: 'c' }, { ...ada, token: 'another' }];
    expect(callers.map((caller) => accepted(rates, caller, burst(0)))).toEqual([50, 50, 50, 0]);
  });

  it('neither gains nor loses by calls that are counted out of order', () => {
    const rates = tenASecond();
    expect([9000, 0, 9000].map((at) => accepted(rates, ada, burst(at).slice(0, 20)))).toEqual([20, 20, 10]);
  });

  it('lets 5,000 calls a second go on for a minute by default', () => {
    const times = Array.from({ length: 300_000 }, (_, index) => index / 5);
    expect(accepted(new Rates(limitsWith({})), ada, times)).toBe(times.length);
  });
});

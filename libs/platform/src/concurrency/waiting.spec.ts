import { describe, expect, it } from 'vitest';
import { sleep, awaitAll } from './waiting';

describe('awaitAll', () => {
  it('gives the results in order', async () => {
    expect(await awaitAll([sleep(5).then(() => 'slow'), 'ready'])).toEqual(['slow', 'ready']);
  });

  it('fails only when all the other work has ended', async () => {
    let ended = false;
    const work = [Promise.reject(new Error('broken')), sleep(5).then(() => (ended = true))];

    await expect(awaitAll(work)).rejects.toThrow('broken');
    expect(ended).toBe(true);
  });
});

import { describe, expect, it } from 'vitest';
import { sleep, together } from './waiting';

describe('together', () => {
  it('gives the results in order', async () => {
    expect(await together([sleep(5).then(() => 'slow'), 'ready'])).toEqual(['slow', 'ready']);
  });

  it('fails only when the rest has ended', async () => {
    let ended = false;
    const work = [Promise.reject(new Error('broken')), sleep(5).then(() => (ended = true))];

    await expect(together(work)).rejects.toThrow('broken');
    expect(ended).toBe(true);
  });
});

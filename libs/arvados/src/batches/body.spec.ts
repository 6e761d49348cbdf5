import { describe, expect, it } from 'vitest';
import { readBatchBody } from './body';
import { extractSecrets, restoreSecrets } from './secrets';

describe("a batch's body", () => {
  it.each([
    [{}, 'requests: is required'],
    [{ requests: [] }, 'requests: must not be empty'],
    [{ requests: [{}, 'x'] }, 'requests[1]: must be an object'],
    [{ requests: [{}], defaults: [] }, 'defaults: must be an object'],
    [{ requests: [{}], continues: 'x' }, 'continues: must be the UUID of a batch'],
    [{ requests: [{}], outputs: {} }, 'outputs: is not known'],
  ])('is refused as %j', (body, message) => {
    expect(() => readBatchBody(body)).toThrow(message);
  });

  it('has its requests counted before any is looked at', () => {
    expect(readBatchBody({ name: 'n', requests: Array(10_000).fill({}) }).requests).toHaveLength(10_000);
    expect(() => readBatchBody({ requests: Array(10_001).fill('x') })).toThrow(
      'requests: has more than the limit of 10000 requests',
    );
  });
});

describe("a batch's secrets", () => {
  it('are taken out, each distinct value once, and put back', () => {
    const sent = {
      defaults: { secret_environment: { A: 'hush' }, cwd: '/' },
      requests: [{ secret_environment: { A: 'hush' } }, { secret_mount: 'hush!', secret_mounts: null }, {}],
    };
    const { body, secrets } = extractSecrets(sent);
    expect(JSON.stringify(body)).not.toContain('hush');
    expect(secrets).toEqual(['{"A":"hush"}', '"hush!"', 'null']);
    expect(restoreSecrets(JSON.parse(JSON.stringify(body)), secrets)).toEqual(sent);
  });

  it('have to fit in a message', () => {
    const withSecrets = (text) => ({
      requests: Array.from({ length: 6 }, (_, index) => ({
        secret_environment: { A: text(index).repeat(1e5) },
      })),
    });
    expect(extractSecrets(withSecrets(() => 'x')).secrets).toHaveLength(1);
    expect(() => extractSecrets(withSecrets(String))).toThrow(
      'requests: have distinct secrets that together are larger than the limit of 512 KiB',
    );
  });
});

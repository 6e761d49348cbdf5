import { expect, it } from 'vitest';
import { Settings } from '@reprise/platform';
import { bucketOptions } from './options';

const read = (env) => bucketOptions(new Settings(env));
const bucket = { REPRISE_S3_BUCKET: 'results' };

it('names no bucket by default, and tidies a prefix', () => {
  expect(read({ REPRISE_BLOCKS_DIR: '/blocks', REPRISE_S3_BUCKET: '' })).toBeUndefined();
  expect(read({ ...bucket, REPRISE_S3_PREFIX: '/lab//one' })).toEqual({
    name: 'results',
    prefix: 'lab/one/',
    region: 'us-east-1',
    silenceMs: 120_000,
  });
});

it.each([
  [{ REPRISE_S3_PREFIX: 'lab' }, 'REPRISE_S3_PREFIX is set, but REPRISE_S3_BUCKET is not'],
  [{ ...bucket, REPRISE_BLOCKS_DIR: '/blocks' }, 'are both set'],
  [{ REPRISE_S3_BUCKET: 's3://results/lab' }, "REPRISE_S3_BUCKET must be a bucket's name"],
  [{ ...bucket, REPRISE_S3_PREFIX: 'a/../b' }, 'REPRISE_S3_PREFIX cannot have'],
  [{ ...bucket, REPRISE_S3_ENDPOINT: 'localhost:9000' }, 'REPRISE_S3_ENDPOINT must be'],
  [{ ...bucket, REPRISE_S3_ENDPOINT: 'http://a:b@localhost' }, 'with no credentials'],
  [{ ...bucket, REPRISE_S3_ACCESS_KEY_ID: 'id' }, 'REPRISE_S3_SECRET_ACCESS_KEY is not set'],
])('refuses %j', (env, message) => {
  expect(() => read(env)).toThrow(message);
});

import { once } from 'node:events';
import http from 'node:http';
import path from 'node:path';
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { afterAll, vi } from 'vitest';
import { condaForge, ensureProgram, freePort } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { launch, scratch } from '../../support/processes';

export const CREDENTIALS = { accessKeyId: 'reprise-test', secretAccessKey: 'not-a-secret' };

export const MINIO = {
  name: 'minio',
  advice: 'Install micromamba.',
  sources: condaForge('minio-server', '2025.01.20.14.49.07'),
};

/** The server's settings. It looks for no update, and serves no console. */
export const MINIO_ENV = {
  MINIO_ROOT_USER: CREDENTIALS.accessKeyId,
  MINIO_ROOT_PASSWORD: CREDENTIALS.secretAccessKey,
  MINIO_UPDATE: 'off',
  MINIO_BROWSER: 'off',
};

/** With these, and an endpoint and keys of its own, no SDK asks anybody else for anything. */
const SEALED = {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
};
Object.assign(process.env, SEALED);

/** Starts MinIO on a port of `host`, with one bucket. */
export async function startS3({ host = '127.0.0.1', port, bucket = 'blocks' }) {
  const minio = await ensureProgram(MINIO, {
    env: process.env,
    say: (text) => console.error(`tests: ${text}`),
  });
  const folder = scratch('minio');
  const args = ['server', '--address', `${host}:${port}`, '--certs-dir', path.join(folder, 'certs')];
  const server = launch(minio, [...args, path.join(folder, 'data')], { env: MINIO_ENV });
  const endpoint = `http://${host}:${port}`;
  const client = new S3Client({
    endpoint,
    region: 'us-east-1',
    credentials: CREDENTIALS,
    forcePathStyle: true,
  });
  await vi.waitFor(() => client.send(new CreateBucketCommand({ Bucket: bucket })), {
    timeout: 120_000,
    interval: 100,
  });
  return { endpoint, bucket, client, stop: () => server.stop() };
}

/** A bucket on MinIO, for the tests of one file. */
export async function useS3() {
  const { endpoint, bucket: Bucket, client, stop } = await startS3({ port: await freePort() });
  afterAll(stop);

  const put = (Key, Body = '') =>
    client.send(new PutObjectCommand({ Bucket, Key, Body, ContentLength: Body.length }));
  const remove = (Key) => client.send(new DeleteObjectCommand({ Bucket, Key }));

  /** A block store's share of the bucket, as its operator could look at it and tamper with it. */
  return function place() {
    const prefix = `é +${randomText(8)}/`;
    const keys = async (start = '') => {
      const found = [];
      for await (const page of paginateListObjectsV2({ client }, { Bucket, Prefix: prefix + start }))
        found.push(...(page.Contents ?? []).map(({ Key }) => Key.slice(prefix.length)));
      return found;
    };
    return {
      env: {
        ...SEALED,
        REPRISE_S3_BUCKET: Bucket,
        REPRISE_S3_PREFIX: prefix,
        REPRISE_S3_ENDPOINT: endpoint,
        REPRISE_S3_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
        REPRISE_S3_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
      },
      keys,
      put: (key, body) => put(prefix + key, body),
      overwrite: (address, body) => put(`${prefix}blocks/${address}`, body),
      /** Makes a block, or every block, look as if nobody had touched it since 1970. */
      async age(address = '') {
        for (const key of await keys(`uses/${address}`)) {
          await remove(prefix + key);
          await put(prefix + key.replace(/\d+$/, '0'));
        }
      },
    };
  };
}

/** A proxy on loopback. `before` is awaited ahead of each request, and can give a status to answer with instead. */
export async function interpose(endpoint, before) {
  const server = http.createServer(async (request, response) => {
    const status = await before(request, response);
    if (status) return void request.resume().once('end', () => response.writeHead(status).end());
    const { method, headers } = request;
    const onward = http.request(endpoint + request.url, { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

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
import { afterAll, beforeAll } from 'vitest';
import { execute, freePort } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { cached } from '../../interop/support/install';
import { launch } from '../../support/processes';

const PACKAGES = ['moto[s3]==5.2.7', 'flask==3.1.3', 'flask-cors==6.0.5'];
const CREDENTIALS = { accessKeyId: 'test', secretAccessKey: 'not-a-secret' };

/** With these, and an endpoint and keys of its own, no SDK asks anybody else for anything. */
const SEALED = {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
};
Object.assign(process.env, SEALED);

const installMoto = () =>
  cached('moto-5.2.7', async (venv) => {
    console.error(`tests: installing moto, which speaks S3, into ${venv}`);
    await execute('python3', ['-m', 'venv', venv]);
    await execute(path.join(venv, 'bin/pip'), ['install', '--quiet', ...PACKAGES]);
  });

/** A bucket on moto, for the tests of one file. */
export async function useS3() {
  const [venv, port] = [await installMoto(), await freePort()];
  const endpoint = `http://127.0.0.1:${port}`;
  const client = new S3Client({
    endpoint,
    region: 'us-east-1',
    credentials: CREDENTIALS,
    forcePathStyle: true,
  });
  const Bucket = 'blocks';
  let server;
  beforeAll(async () => {
    server = launch(path.join(venv, 'bin/moto_server'), ['-H', '127.0.0.1', '-p', String(port)], {
      // So that lists have several pages.
      env: { MOTO_S3_DEFAULT_MAX_KEYS: '10' },
    });
    await server.printed(/Running on/, 'stderr');
    await client.send(new CreateBucketCommand({ Bucket }));
  });
  afterAll(() => server?.stop());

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
    const status = await before(request);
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

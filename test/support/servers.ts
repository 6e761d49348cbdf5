import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import {
  ensureShellImage,
  findDocker,
  freePort,
  NATS_SERVER,
  ensureProgram,
  startMongo,
} from '@reprise/local-servers';
import { randomText, Teardown } from '@reprise/platform';

/** Suites share one Docker engine and one MongoDB, in which each stack has a database of its own. */
export default async function setUp({ provide }) {
  const teardown = new Teardown();
  const context = { env: process.env, say: (message) => console.error(`tests: ${message}`) };
  try {
    const scratch = await fs.realpath(await fs.mkdtemp(path.join(os.tmpdir(), 'reprise-test-')));
    teardown.defer(() => fs.rm(scratch, { recursive: true, force: true }));
    const docker = teardown.add(await findDocker(context));
    const folder = path.join(scratch, 'mongodb');
    const mongo = teardown.add(
      await startMongo({ ...context, folder, password: randomText(32), choosePort: freePort }),
    );
    await ensureProgram(NATS_SERVER, context);
    const image = await ensureShellImage(docker.url, context);
    provide('servers', { scratch, dockerUrl: docker.url, mongoUrl: mongo.url, image });
  } catch (error) {
    await teardown.stop();
    throw error;
  }
  return () => teardown.stop();
}

import fs from 'node:fs/promises';
import { startCluster } from './start-cluster';

/** The suite has one cluster. `keep-cluster.mjs` starts one that several runs can use, and prints TEST_CLUSTER. */
export default async function setUp({ provide }) {
  if (process.env.TEST_CLUSTER) {
    provide('cluster', JSON.parse(await fs.readFile(process.env.TEST_CLUSTER, 'utf8')));
    return undefined;
  }
  const cluster = await startCluster({
    env: process.env,
    say: (message) => console.error(`tests: ${message}`),
  });
  provide('cluster', cluster.description);
  return cluster.stop;
}

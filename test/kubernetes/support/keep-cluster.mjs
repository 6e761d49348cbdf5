// Keeps a cluster running until this process ends, for work on the tests. Build first.
import { once } from 'node:events';
import fs from 'node:fs';
import { register } from 'node:module';
import path from 'node:path';

register('../../bench/loader.mjs', import.meta.url);
const { shutdownSignal } = await import('@reprise/platform');
const { startCluster } = await import('./start-cluster.ts');

const cluster = await startCluster({ env: process.env, say: console.error });
const file = path.join(cluster.folder, 'cluster.json');
fs.writeFileSync(file, JSON.stringify(cluster.description));
console.log(`export TEST_CLUSTER=${file} KUBECONFIG=${cluster.kubeconfig} PATH=${cluster.env.PATH}`);

const keepAlive = setInterval(() => undefined, 2 ** 30);
await once(shutdownSignal(), 'abort');
await cluster.stop();
clearInterval(keepAlive);

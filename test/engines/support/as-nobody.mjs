// `as-nobody.mjs URL CONTAINER FOLDER`: as an executor that is not root, prints and removes what a container wrote.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

const NOBODY = 65534;

// Loaded as root, because another user may be unable to read the checkout.
const load = (file) => createRequire(import.meta.url)(`../../../dist/${file}`);
const { Settings } = load('libs/platform/src');
const { DockerContainer } = load('apps/executor/src/docker/engine/container');
const { Engine } = load('apps/executor/src/docker/engine/engine');
const { regainAccess } = load('apps/executor/src/docker/sandbox/ownership');
process.setgroups([]);
process.setgid(NOBODY);
process.setuid(NOBODY);

const [DOCKER_HOST, name, folder] = process.argv.slice(2);
const container = new DockerContainer(await Engine.connect(new Settings({ DOCKER_HOST })), name);
await regainAccess(container, 'read');
for (const file of fs.readdirSync(folder, { recursive: true }).sort()) {
  const whole = path.join(folder, file);
  if (fs.statSync(whole).isFile()) process.stdout.write(`${file}: ${fs.readFileSync(whole)}`);
}
await regainAccess(container, 'remove');
fs.rmSync(folder, { recursive: true });

// Run by compose.yaml in Reprise's image. Sets up the MongoDB on loopback as a replica set with a user, unless that
// is already done.
import { setTimeout } from 'node:timers/promises';

const IMAGE = '/opt/reprise/dist';
const { prepareMongo } = await import(`${IMAGE}/libs/local-servers/src/servers/mongodb.js`);

for (const deadline = Date.now() + 300_000; ; await setTimeout(250)) {
  try {
    await prepareMongo('127.0.0.1:27017', process.env.MONGODB_PASSWORD);
    break;
  } catch (error) {
    if (Date.now() > deadline) throw error;
  }
}

// Submits a request over NATS, prints its events as they happen, and then its result.
// Usage: node submit.js ID IMAGE, with REPRISE_NATS_PUBLISHER_URL and REPRISE_TOKEN set.
import { connect } from 'reprise';

async function main([id, image]: string[]): Promise<void> {
  const { REPRISE_NATS_PUBLISHER_URL: url, REPRISE_TOKEN: token } = process.env;
  if (!id || !image || !url) throw new Error('Give an id and an image, and source client.env first.');
  const reprise = await connect({ url, token });
  try {
    const request = await reprise.submit(id, {
      state: 'Committed',
      priority: 1,
      container_image: image,
      command: ['sh', '-c', 'echo "Hello from TypeScript" > /out/greeting.txt'],
      mounts: { '/out': { kind: 'tmp', capacity: 2 ** 20 } },
      output_path: '/out',
      runtime_constraints: { vcpus: 1, ram: 64 * 2 ** 20 },
    });
    for await (const event of reprise.watch(request)) console.log(event.position, event.type);

    const { outcome, output_uuid: output } = await reprise.wait(request);
    console.log(outcome, output);
  } finally {
    await reprise.close();
  }
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});

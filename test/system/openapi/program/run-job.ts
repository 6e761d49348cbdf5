// A user's program. generated-client.spec.ts generates ./api.ts from a gateway, and compiles this under `strict`.
import { setTimeout } from 'node:timers/promises';
import createClient from 'openapi-fetch';
import type { paths } from './api.js';

const [baseUrl, token, image = '', text = ''] = process.argv.slice(2);
export const api = createClient<paths>({ baseUrl, headers: { authorization: `Bearer ${token}` } });

function must<T>({ data, error }: { data?: T; error?: unknown }): T {
  if (data === undefined) throw new Error(JSON.stringify(error));
  return data;
}

const locator = must(
  await api.POST('/v1/blocks', { body: text, bodySerializer: (body) => body, parseAs: 'text' }),
);
const input = must(
  await api.POST('/arvados/v1/collections', {
    body: { manifest_text: `. ${locator.trim()} 0:${text.length}:words\n` },
  }),
);

let request = must(
  await api.POST('/arvados/v1/container_requests', {
    body: {
      state: 'Committed',
      priority: 1,
      container_image: image,
      command: ['sh', '-c', 'tr a-z A-Z < /in/words > /out/shouted'],
      mounts: {
        '/in': { kind: 'collection', portable_data_hash: input.portable_data_hash },
        '/out': { kind: 'tmp', capacity: 2 ** 20 },
      },
      output_path: '/out',
      runtime_constraints: { vcpus: 1, ram: 2 ** 26 },
    },
  }),
);
const { uuid } = request;
if (!uuid) throw new Error('The request has no UUID.');
while (request.state !== 'Final') {
  await setTimeout(50);
  request = must(await api.GET('/arvados/v1/container_requests/{uuid}', { params: { path: { uuid } } }));
}
if (!request.output_uuid) throw new Error(`The job has ${request.outcome}.`);

const output = await api.GET('/v1/collections/{id}/file', {
  params: { path: { id: request.output_uuid }, query: { path: 'shouted' } },
  parseAs: 'text',
});
process.stdout.write(must(output));

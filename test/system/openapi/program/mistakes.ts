// Each statement below has one mistake, which the compiler must find.
import type { components } from './api.js';
import { api } from './run-job.js';

const REQUESTS = '/arvados/v1/container_requests';

await api.POST(REQUESTS, { body: { priority: 'high' } });
export const misspelt: components['schemas']['ContainerRequestInput'] = { comand: ['true'] };
await api.POST(REQUESTS, { body: { mounts: { '/out': { kind: 'temp' } } } });
await api.GET('/v1/requests', { params: { query: { only: 'finished' } } });
await api.GET(REQUESTS).then(({ data }) => data?.items[0]?.exit_code);

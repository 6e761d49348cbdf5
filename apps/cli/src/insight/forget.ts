import type { Api, RequestRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { whyNoContainer } from '../outcomes/no-container';
import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable } from '../terminal/output';

interface Forgotten {
  requests: string[];
  consumers: { container: string; consumed: string; state: string }[];
  truncated: boolean;
}

/** The container that an id names, or that the request which it names has. */
async function containerFor(api: Api, id: string): Promise<string> {
  const uuid = await resolveId(api, id, { kinds: ['container', 'request'], destructive: true });
  if (kindOf(uuid) !== 'request') return uuid;
  const request = await api.get<RequestRecord>('container_requests', uuid);
  if (!request.container_uuid)
    throw new Error(`${uuid} has no result to forget: ${whyNoContainer(request)}.`);
  return request.container_uuid;
}

export async function forget(id: string, options: CommonOptions & { reason?: string }): Promise<void> {
  const api = connect(options);
  const uuid = await containerFor(api, id);
  const path = `/v1/containers/${encodeURIComponent(uuid)}/forget`;
  const result = await api.http.json<Forgotten>('POST', path, {
    json: { reason: options.reason },
  });
  if (options.json) return printJson(result);
  const { requests, consumers, truncated } = result;
  const atLeast = truncated ? 'at least ' : '';
  print(`${uuid} will not be reused. It was assigned to ${atLeast}${counted(requests.length, 'request')}.`);
  if (consumers.length === 0) return print('No container has mounted its output.');
  print(`Its output reached ${atLeast}${counted(consumers.length, 'container')}:`);
  printTable([
    ['CONTAINER', 'STATE', 'MOUNTED THE OUTPUT OF'],
    ...consumers.map(({ container, state, consumed }) => [container, state, consumed]),
  ]);
}

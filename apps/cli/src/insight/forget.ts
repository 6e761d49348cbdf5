import { connect } from '../connection/connect';
import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable } from '../terminal/output';

interface Forgotten {
  requests: string[];
  consumers: { container: string; consumed: string; state: string }[];
  truncated: boolean;
}

export async function forget(uuid: string, options: CommonOptions & { reason?: string }): Promise<void> {
  const path = `/v1/containers/${encodeURIComponent(uuid)}/forget`;
  const result = await connect(options).http.json<Forgotten>('POST', path, {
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

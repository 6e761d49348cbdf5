import type { FlexChange } from '@reprise/domain';
import { connect } from '../connection/connect';
import { pathOf, type ApplicationRecord } from './records';
import { reportChange, type WaitOptions } from './watch';

function parseFlexChange(text: string): FlexChange {
  const [, component, count = ''] = /^(.+)=([+-]?\d{1,9})$/.exec(text) ?? [];
  if (!component)
    throw new Error(`"${text}" must be a component and a count, such as web=3, web=+1 or web=-1.`);
  return { component, count: Number(count), relative: /^[+-]/.test(count) };
}

export async function flex(id: string, counts: string[], options: WaitOptions): Promise<void> {
  const json = { changes: counts.map(parseFlexChange) };
  const api = connect(options);
  await reportChange(
    api,
    await api.http.json<ApplicationRecord>('POST', `${pathOf(id)}/flex`, { json }),
    options,
  );
}

export async function control(
  verb: 'stop' | 'start' | 'destroy',
  id: string,
  options: WaitOptions,
): Promise<void> {
  const api = connect(options);
  const [method, route] = verb === 'destroy' ? ['DELETE', pathOf(id)] : ['POST', `${pathOf(id)}/${verb}`];
  const application = await api.http.json<ApplicationRecord>(method, route);
  await reportChange(api, application, options, verb !== 'start');
}

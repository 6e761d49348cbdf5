import type { Api } from '@reprise/client';
import { connect } from '../connection/connect';
import { LogFile, reportLosses } from '../requests/log-file';
import { entriesOf } from '../requests/log-lines';
import type { CommonOptions } from '../terminal/options';
import { printBytes } from '../terminal/output';
import { pathOf, type ApplicationRecord, type InstanceRecord } from './records';
import { INACTIVE_STATES, watch } from './watch';

export interface ApplicationLogOptions extends CommonOptions {
  follow?: boolean;
  timestamps?: boolean;
}

async function printRun(
  api: Api,
  instance: string,
  container: string,
  labelled: boolean,
  options: ApplicationLogOptions,
): Promise<void> {
  const printFile = async (stream: 'stdout' | 'stderr'): Promise<void> => {
    const out = options.json ? process.stdout : process[stream];
    const encoding = options.json ? 'utf8' : 'latin1';
    const file = new LogFile(api, container, stream);
    for await (const { time, text } of entriesOf(file.read(options.follow === true), encoding)) {
      const line = options.json
        ? JSON.stringify({ instance, container, stream, time, text })
        : `${labelled ? `${instance} | ` : ''}${options.timestamps ? `${time} ` : ''}${text}`;
      await printBytes(out, Buffer.from(`${line}\n`, encoding));
    }
    reportLosses([file]);
  };
  await Promise.all([printFile('stdout'), printFile('stderr')]);
}

export async function logs(
  id: string,
  part: string | undefined,
  options: ApplicationLogOptions,
): Promise<void> {
  const api = connect(options);
  const first = await api.http.json<ApplicationRecord>('GET', pathOf(id));
  const names = [...first.components, ...first.instances].map(({ name }) => name);
  if (part !== undefined && !names.includes(part))
    throw new Error(`${first.name} has no component or instance ${part}. It has ${names.join(', ')}.`);
  const isWanted = ({ name, component }: InstanceRecord): boolean =>
    part === undefined || part === name || part === component;

  // Each instance that is being followed may wait for the same stream to drain.
  for (const out of [process.stdout, process.stderr]) out.setMaxListeners(0);
  const runs = new Map<string, Promise<void>>();
  for await (const { instances, state } of options.follow ? watch(api, first) : [first]) {
    for (const { name, container_uuid: container } of instances.filter(isWanted)) {
      if (!container || runs.has(container)) continue;
      const printing = printRun(api, name, container, part !== name, options);
      runs.set(container, printing);
      await (options.follow ? void printing.catch(() => undefined) : printing);
    }
    if (INACTIVE_STATES.includes(state)) break;
  }
  await Promise.all(runs.values());
}

import { connect } from '../connection/connect';
import { formatRelativeTime, formatTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable } from '../terminal/output';
import { APPLICATIONS, pathOf, type ApplicationRecord } from './records';

function readiness({ components, instances }: ApplicationRecord): string {
  const wanted = components.reduce((sum, { essential, elastic }) => sum + essential + elastic, 0);
  return `${instances.filter(({ state }) => state === 'ready').length}/${wanted}`;
}

export async function list(options: CommonOptions & { limit: number }): Promise<void> {
  const query = { limit: options.limit };
  const { items } = await connect(options).http.json<{ items: ApplicationRecord[] }>('GET', APPLICATIONS, {
    query,
  });
  if (options.json) return printJson(items);
  printTable([
    ['NUMBER', 'FORMAT', 'STATE', 'READY', 'CREATED', 'NAME'],
    ...items.map((each) => [
      String(each.number),
      each.format,
      each.state,
      readiness(each),
      formatRelativeTime(each.created_at),
      each.name,
    ]),
  ]);
}

export async function status(id: string, options: CommonOptions & { at?: string }): Promise<void> {
  const application = await connect(options).http.json<ApplicationRecord>('GET', pathOf(id), {
    query: { as_of: options.at },
  });
  return options.json ? printJson(application) : printStatus(application);
}

export function printStatus(application: ApplicationRecord): void {
  const { instances, expires_at: expiry } = application;
  const facts = {
    name: application.name,
    uuid: application.uuid,
    number: String(application.number),
    format: application.format,
    version: application.version,
    state: `${application.state}, with ${readiness(application)} instances ready`,
    because: application.diagnostics,
    expires: expiry && formatTime(expiry),
  };
  printTable(Object.entries(facts).flatMap(([label, value]) => (value ? [[label, value]] : [])));

  const table = (heading: string[], rows: string[][]): void => {
    if (rows.length === 0) return;
    print('');
    printTable([heading, ...rows]);
  };
  table(
    ['INSTANCE', 'STATE', 'RESTARTS', 'HOST NAME', 'LAST END'],
    instances.map((each) => [
      each.name,
      each.state,
      String(each.restarts),
      each.hostname ?? '',
      each.last_end ?? '',
    ]),
  );
  table(
    ['INSTANCE', 'ENDPOINT', 'URL'],
    instances.flatMap((each) => each.endpoints.map(({ name, url }) => [each.name, name, url])),
  );
}

import fs from 'node:fs';
import path from 'node:path';
import type { CommonRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable, say } from '../terminal/output';

type RepositoryRecord = CommonRecord & { name: string; fetch_url: string };

const REPOSITORIES = 'repositories';

export async function addRepository(name: string, url: string, options: CommonOptions): Promise<void> {
  const attributes = { name, fetch_url: fs.existsSync(url) ? path.resolve(url) : url };
  const record = await connect(options).create<RepositoryRecord>(REPOSITORIES, attributes);
  if (options.json) printJson(record);
  else print(record.uuid);
}

export async function listRepositories(options: CommonOptions): Promise<void> {
  const records = await connect(options).all<RepositoryRecord>(REPOSITORIES);
  if (options.json) return printJson(records);
  printTable([
    ['REPOSITORY', 'NAME', 'URL'],
    ...records.map((record) => [record.uuid, record.name, record.fetch_url]),
  ]);
}

export async function removeRepository(name: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const filters = [[kindOf(name) === 'repository' ? 'uuid' : 'name', '=', name]];
  const [found] = (await api.list<RepositoryRecord>(REPOSITORIES, { filters })).items;
  if (!found) throw new Error(`No repository called ${name} was found.`);
  const record = await api.delete<RepositoryRecord>(REPOSITORIES, found.uuid);
  if (options.json) printJson(record);
  else say(`removed ${record.name}`);
}

import path from 'node:path';
import type { Api } from '@reprise/client';
import { connect } from '../connection/connect';
import { ensureStored } from '../files/upload';
import { localSource, readDefinition, sourcesIn, type Definition } from './definition';
import { APPLICATIONS, pathOf, type ApplicationRecord } from './records';
import { sayWarnings } from './validate';
import { reportChange, type WaitOptions } from './watch';

export interface LaunchOptions extends WaitOptions {
  name?: string;
}

export interface UpgradeOptions extends WaitOptions {
  cancel?: boolean;
}

/** Reads a definition, uploads the local files that it names, and rewrites it to name the stored copies. */
async function readAndUploadSources(api: Api, file: string): Promise<Definition> {
  const definition = await readDefinition(file);
  for (const [holder, key] of sourcesIn(definition)) {
    const local = localSource(file, holder[key]);
    if (local) holder[key] = `${await ensureStored(api, local)}/${path.basename(local)}`;
  }
  return definition;
}

async function submit(api: Api, route: string, json: object, options: WaitOptions): Promise<void> {
  const application = await api.http.json<ApplicationRecord>('POST', route, { json });
  sayWarnings(application.warnings);
  await reportChange(api, application, options);
}

export async function launch(file: string, options: LaunchOptions): Promise<void> {
  const api = connect(options);
  await submit(
    api,
    APPLICATIONS,
    { ...(await readAndUploadSources(api, file)), name: options.name },
    options,
  );
}

export async function upgrade(id: string, file: string | undefined, options: UpgradeOptions): Promise<void> {
  if ((file === undefined) === !options.cancel)
    throw new Error("Give either the new version's file, or --cancel.");
  const [api, route] = [connect(options), `${pathOf(id)}/upgrade`];
  if (file !== undefined) return submit(api, route, await readAndUploadSources(api, file), options);
  await reportChange(api, await api.http.json<ApplicationRecord>('DELETE', route), options);
}

import { connect } from '../connection/connect';
import { checkStorage } from '../connection/own-limits';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, say } from '../terminal/output';
import { describeTree } from './describe';
import { scan } from './scan';
import { packWithProgress, sayWarnings } from './upload';

export type PutOptions = CommonOptions & { name?: string; exclude?: string[] };

export async function put(paths: string[], options: PutOptions): Promise<void> {
  const api = connect(options);
  const scanned = scan(paths, { exclude: options.exclude });
  await checkStorage(api, scanned.bytes);
  const tree = await packWithProgress(`uploading ${paths.join(' ')}`, scanned, api.blocks.put);
  sayWarnings(scanned);
  const collection = await api.saveTree(tree, { name: options.name });
  if (options.json) return printJson(collection);
  say(`stored ${describeTree(tree)}`);
  print(`${collection.uuid} ${collection.portable_data_hash}`);
}

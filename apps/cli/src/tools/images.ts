import { compareVersions, faultsOfManifest, isolatedValidator, readManifest } from '@reprise/batchx';
import { connect } from '../connection/connect';
import { formatRelativeTime, truncate } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, printTable, say } from '../terminal/output';
import { describeTool, type ToolRecord } from './describe';
import { readDocument, reportFaults } from './documents';
import { IMAGES, itemPath, type Listing } from './routes';

export async function importImage(image: string, options: CommonOptions): Promise<void> {
  const tool = await connect(options).http.json<ToolRecord>('POST', IMAGES, { json: { image } });
  if (options.json) return printJson(tool);
  say(`imported ${image}, which is ${tool.image_id}`);
  print(printable(`${tool.name}:${tool.version}`));
}

export async function list(options: CommonOptions): Promise<void> {
  const { http } = connect(options);
  const tools: ToolRecord[] = [];
  for (let offset: number | null = 0; offset !== null;) {
    const page: Listing<ToolRecord> = await http.json('GET', IMAGES, { query: { offset } });
    tools.push(...page.items);
    offset = page.next_offset;
  }
  tools.sort((a, b) => a.name.localeCompare(b.name, 'en') || compareVersions(b.version, a.version));
  if (options.json) return printJson(tools);
  if (tools.length === 0) return say('there are no tools; add one with "reprise bx import IMAGE"');
  printTable([
    ['NAME', 'VERSION', 'IMPORTED', 'TITLE'],
    ...tools.map((tool) => [
      tool.name,
      tool.version,
      formatRelativeTime(tool.modified_at),
      truncate(tool.title ?? '', 80),
    ]),
  ]);
}

export async function show(address: string, options: CommonOptions): Promise<void> {
  const tool = await connect(options).http.json<ToolRecord>('GET', itemPath(IMAGES, address));
  if (options.json) return printJson(tool);
  for (const line of describeTool(tool)) print(printable(line));
}

export async function remove(address: string, options: CommonOptions): Promise<void> {
  const tool = await connect(options).http.json<ToolRecord>('DELETE', itemPath(IMAGES, address));
  if (options.json) printJson(tool);
  else say(`removed ${tool.name}:${tool.version}`);
}

export async function validate(file: string, options: CommonOptions): Promise<void> {
  const document = await readDocument(file);
  const faults = await faultsOfManifest(document, isolatedValidator('manifest'));
  if (faults.length > 0) return reportFaults(file, faults, options);
  const { name, version } = readManifest(document);
  if (options.json) printJson({ valid: true, name, version });
  else print(printable(`${name}:${version} is valid`));
}

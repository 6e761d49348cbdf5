import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { faultsOfManifest, readManifest } from '@reprise/batchx';
import { parseDocument } from '@reprise/documents';
import { describeTool } from '../../apps/cli/src/tools/describe';
import { validate } from '../../libs/batchx/src/schemas/validate';

const folder = path.join(process.env.REPRISE_TEST_CORPUS, 'batchx');

/** The least value that a schema in standard form allows, with what has a default left out. */
function leastFor(schema) {
  if (schema.enum) return schema.enum[0];
  if (schema.type === 'array') return [leastFor(schema.items)];
  if (schema.type !== 'object') return { string: 'x', boolean: true }[schema.type] ?? schema.minimum ?? 0;
  const needed = (schema.required ?? []).filter((name) => schema.properties[name].default === undefined);
  return Object.fromEntries(needed.map((name) => [name, leastFor(schema.properties[name])]));
}

it.each(fs.readdirSync(folder))('%s is valid, takes an input, and can be shown', async (name) => {
  const manifest = await parseDocument(fs.readFileSync(path.join(folder, name)), name);
  expect(await faultsOfManifest(manifest, validate)).toEqual([]);

  const { input } = readManifest(manifest).schema;
  const result = validate({ check: 'input', schema: input, message: leastFor(input) });
  expect(result.faults).toEqual([]);
  expect(result.files).not.toEqual([]);

  const shown = describeTool({ ...manifest, image: 'image', image_id: 'id', manifest }).join('\n');
  for (const [member, { default: fallback }] of Object.entries(input.properties)) {
    expect(shown).toContain(`\n  ${member}  (`);
    if (fallback !== undefined) expect(result.message[member]).toEqual(fallback);
  }
});

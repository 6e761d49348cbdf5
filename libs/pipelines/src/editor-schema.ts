import { toJsonSchema, type JsonSchema } from '@reprise/schema';
import { EXTENSION_KEY, pipelineFile } from './declaration';

/** The JSON Schema of a pipeline file, which is published as docs/pipeline.schema.json. */
export const editorSchema = (): JsonSchema => ({
  $schema: 'https://json-schema.org/draft/2020-12/schema',
  title: 'Reprise pipeline',
  ...toJsonSchema(pipelineFile, 'input'),
  patternProperties: { [EXTENSION_KEY.source]: { description: 'Not read: a place for YAML anchors.' } },
});

import { z } from 'zod';
import type { Tool } from '@reprise/domain';
import { commonFields } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';

const field = new FieldsOf<Tool>();

export const TOOL = resource({
  name: 'ToolRecord',
  fields: {
    ...commonFields<Tool>('tool', ({ user }) => user),
    name: field.readOnly(z.string(), 'The name in its manifest.', (tool) => tool.name),
    version: field.readOnly(z.string(), 'The version in its manifest.', (tool) => tool.release),
    title: field.readOnly(
      z.string().nullable(),
      'The title in its manifest.',
      ({ manifest }) => (manifest.title as string | undefined) ?? null,
    ),
    image: field.readOnly(
      z.string(),
      'What the image was called when it was imported.',
      (tool) => tool.reference,
    ),
    image_id: field.readOnly(z.string(), "The image's hash.", (tool) => tool.image.id),
    manifest_version: field.readOnly(
      z.number().nullable(),
      "The version of the manifest's format, if the image's label gave one.",
      (tool) => tool.format,
    ),
  },
  columns: ['name', 'title', 'image'],
});

import type { Image } from '../containers/run-spec';
import type { Fact, Owned, Stamped } from '../events/envelope';
import { sameJson, type JsonObject } from '../values/json';
import { invalid, type Decision } from '../values/refusal';

export interface NewTool {
  user: string;
  name: string;
  /** The tool's own version. `version` is that of its stream. */
  release: string;
  /** What the image was called when it was imported. */
  reference: string;
  image: Image;
  /** The version of the manifest's format, if the image's label gave one. */
  format: number | null;
  /** The manifest, exactly as it is in the image. */
  manifest: JsonObject;
}

/** An image with a manifest, under a name and a version. Each user has names of their own. */
export type Tool = Stamped<NewTool & Owned>;

export type ToolEvent = Fact<'ToolImported', NewTool> | Fact<'ToolRemoved'>;

export function evolveTool(state: Tool, event: ToolEvent): NewTool & Owned {
  switch (event.type) {
    case 'ToolImported':
      return { ...event.data, deleted: false };
    case 'ToolRemoved':
      return { ...state, deleted: true };
  }
}

export const toolLabel = ({ name, release }: Pick<NewTool, 'name' | 'release'>): string =>
  `${name}:${release}`;

/** A tool's name and version stand for the same content for as long as the tool is registered. */
export function importTool(present: Tool | undefined, wanted: NewTool): Decision<ToolEvent> {
  const imported: ToolEvent[] = [{ type: 'ToolImported', data: wanted }];
  if (!present || present.deleted) return imported;
  if (present.image.identity !== wanted.image.identity || !sameJson(present.manifest, wanted.manifest)) {
    return invalid(
      'image',
      `${toolLabel(wanted)} is already imported with other content; give the manifest a new version, or remove the old one`,
    );
  }
  // The same content may since have been built again or pushed, and be found in another place.
  return sameJson(present.image, wanted.image) ? [] : imported;
}

export const removeTool = (tool: Tool): ToolEvent[] =>
  tool.deleted ? [] : [{ type: 'ToolRemoved', data: {} }];

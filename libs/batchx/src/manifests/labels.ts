import { invalid } from '@reprise/domain';

export const MANIFEST_FILE = '/batchx/manifest/manifest.json';
export const MANIFEST_LABEL = 'io.batchx.manifest';
const LATEST_FORMAT = 10;

export interface ImageDescription {
  os: string;
  labels: Record<string, string>;
  /** The instructions that built the image, the newest first. */
  history: string[];
}

/** What an image's labels say about its manifest. */
export interface Declaration {
  format: number | null;
  /** Unset when the manifest is in `MANIFEST_FILE`. */
  inline?: { label: string; text: string };
}

/**
 * An image inherits the labels of its base image, so it may declare several manifests.
 * The manifest declared last counts. If the history does not show the order, the highest format counts.
 */
export function declarationIn({ os, labels, history }: ImageDescription): Declaration {
  if (os !== 'linux') throw invalid('image', `is for ${os}, and a BatchX image must be for Linux`);
  const declared = Object.entries(labels).flatMap(([label, text]) => {
    const [match, suffix] = /^io\.batchx\.manifest(?:-(\d+))?$/.exec(label) ?? [];
    if (!match) return [];
    const mention = new RegExp(`${label}['"]?[= ]`);
    const age = history.findIndex((step) => step.includes('LABEL') && mention.test(step));
    return {
      label,
      text,
      inline: suffix !== undefined,
      format: suffix ?? text,
      age: age < 0 ? history.length : age,
    };
  });
  const [chosen] = declared.sort((a, b) => a.age - b.age || Number(b.format) - Number(a.format));
  if (!chosen) return { format: null };

  const { label, text, inline } = chosen;
  const format = /^\d+$/.test(chosen.format) ? Number(chosen.format) : NaN;
  if (!(format >= 1 && format <= LATEST_FORMAT)) {
    const given = JSON.stringify(chosen.format.slice(0, 20));
    throw invalid(
      'image',
      `its label ${label} gives the manifest version ${given}, which is not from 01 to ${LATEST_FORMAT}`,
    );
  }
  return inline ? { format, inline: { label, text } } : { format };
}

import { INPUT_FOLDER } from './contract';

/** A container with thousands of mounts takes long to start. */
const MAX_OWN_MOUNTS = 64;
const SHARED_FOLDER = `${INPUT_FOLDER}/more`;

/** Where one input goes: `folder` is a mount of a collection, which has the input at `path`. */
export interface InputPlacement {
  folder: string;
  path: string;
}

/**
 * Each input gets a numbered folder, so that equal names never collide. The largest get a mount each, which
 * an executor stages once for all the jobs that use it. The other inputs share one mount.
 */
export function placeInputs(inputs: { name: string; bytes: number }[]): InputPlacement[] {
  const largest = new Set(inputs.toSorted((a, b) => b.bytes - a.bytes).slice(0, MAX_OWN_MOUNTS));
  return inputs.map((input, index) =>
    largest.has(input)
      ? { folder: `${INPUT_FOLDER}/${index + 1}`, path: input.name }
      : { folder: SHARED_FOLDER, path: `${index + 1}/${input.name}` },
  );
}

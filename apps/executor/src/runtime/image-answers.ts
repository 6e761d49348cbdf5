import type { ImageAnswer } from '@reprise/contracts';
import { invalid } from '@reprise/domain';
import { isImageId, parseReference, RegistryError, type Reference } from '@reprise/registries';

export function checkReference(text: string): Reference {
  const reference = parseReference(text);
  if (reference) return reference;
  throw invalid('container_image', `${JSON.stringify(text)} is not a Docker image reference`);
}

/** Has `ask` turn to the reference's registry. If the registry refuses for good, the image is missing. */
export async function answerFromRegistry(
  text: string,
  ask: (reference: Reference) => Promise<ImageAnswer>,
): Promise<ImageAnswer> {
  const reference = checkReference(text);
  if (isImageId(text)) return { missing: 'an image id names no registry' };
  try {
    const answer = await ask(reference);
    return 'image' in answer ? { image: answer.image, runsByDefault: answer.runsByDefault } : answer;
  } catch (error) {
    if (error instanceof RegistryError) return { missing: error.message };
    throw error;
  }
}

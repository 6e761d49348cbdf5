import type { Container } from './container';

/**
 * Why a container's result is not to be trusted, whatever its exit code, in a sentence. Such a result is
 * called spoiled, and only the request that the container ran for gets it. A spoiled result stays spoiled.
 */
export function whyNotReusable({ outOfMemory, interference, firstError }: Container): string | undefined {
  if (interference !== undefined) return interference;
  if (outOfMemory) return 'It ran out of memory, and the kernel killed one of its processes.';
  return firstError === undefined ? undefined : `It reported an error: ${firstError}`;
}

export const isSpoiled = (container: Container): boolean => whyNotReusable(container) !== undefined;

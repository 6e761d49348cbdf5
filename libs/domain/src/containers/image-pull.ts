export const PULL_POLICIES = ['always', 'missing', 'never'] as const;

/** When a registry is asked what a reference means: each time, only if no executor has the image, or not at all. */
export type PullPolicy = (typeof PULL_POLICIES)[number];

/** What a registry takes as proof of who asks. These are secrets, so no event or state holds one. */
export interface RegistryCredentials {
  username?: string;
  password?: string;
  /** An OAuth refresh token, in place of a password. */
  identityToken?: string;
  /** A bearer token that the registry takes as it is. */
  registryToken?: string;
}

/** How far the pull of an image has come. */
export interface PullProgress {
  layers: number;
  /** The layers that are downloaded and unpacked, or were there already. */
  layersDone: number;
  /** Downloaded so far. */
  bytes: number;
  /** The size of the layers whose download has begun, so it may grow. 0 if the engine does not say. */
  totalBytes: number;
}

const mebibytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);

export function describePull(image: string, { layers, layersDone, bytes, totalBytes }: PullProgress): string {
  if (layers === 0) return `Pulling ${image}`;
  const size = totalBytes > 0 ? `, ${mebibytes(bytes)} of ${mebibytes(totalBytes)} MiB` : '';
  return `Pulling ${image}: ${layersDone} of ${layers} ${layers === 1 ? 'layer' : 'layers'}${size}`;
}

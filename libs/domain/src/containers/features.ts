import type { RunSpec } from './run-spec';

/** What a container may need that every Docker executor provides, and that a Kubernetes executor may not. */
export type Feature = 'api' | 'keep' | 'local-image' | 'isolation';

export function featuresFor({ reach, mounts, image }: RunSpec): Feature[] {
  const needs: Record<Feature, boolean> = {
    api: reach.api,
    keep: Object.values(mounts).some(({ kind }) => kind === 'keep'),
    'local-image': image.pullable === undefined,
    isolation: !reach.internet,
  };
  return (Object.keys(needs) as Feature[]).filter((feature) => needs[feature]);
}

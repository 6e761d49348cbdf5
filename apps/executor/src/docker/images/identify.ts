import type { ImageInspectInfo } from 'dockerode';
import { identityOf } from '@reprise/domain';

export const identify = (found: ImageInspectInfo): string =>
  identityOf({
    os: found.Os,
    architecture: found.Architecture,
    layers: found.RootFS.Layers ?? [],
    config: { ...found.Config },
  });

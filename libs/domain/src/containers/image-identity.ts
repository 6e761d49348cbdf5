import { digestOf, isEmpty } from '../values/json';

/** The parts of an image's configuration that change what its containers do. */
const RUN_CONFIGURATION = ['User', 'Env', 'Entrypoint', 'Cmd', 'WorkingDir', 'Volumes', 'StopSignal'];

export interface ImageFacts {
  os: string;
  architecture: string;
  /** The digests of the uncompressed layers. */
  layers: string[];
  config: Record<string, unknown>;
}

/** The same for an image's archive and for every engine that has it. Engines differ in how they spell "unset". */
export function identityOf({ os, architecture, layers, config }: ImageFacts): string {
  const set = RUN_CONFIGURATION.map((key) => [key, config[key]] as const).filter(
    ([, value]) => value && (typeof value !== 'object' || !isEmpty(value)),
  );
  return digestOf({ os, architecture, layers, config: Object.fromEntries(set) });
}

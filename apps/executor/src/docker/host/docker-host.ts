import type { Settings } from '@reprise/platform';
import type { WorkFolder } from '../../config/work-folder';
import type { Engine } from '../engine/engine';
import { gpusOf, offerOf, type HostOffer } from './offer';

/** The machine that the executor shares with its engine, and what it offers. */
export class DockerHost {
  /** The work folder's UUID, which labels what this executor makes on the engine. */
  readonly uuid: string;
  readonly offer: HostOffer;
  /** The devices that containers may have. */
  readonly gpus: string[];

  constructor(settings: Settings, engine: Engine, workFolder: WorkFolder) {
    this.uuid = workFolder.uuid;
    this.offer = offerOf(settings, engine);
    this.gpus = gpusOf(settings);
  }
}

import type { MountSettings } from 'dockerode';
import type { Teardown } from '@reprise/platform';
import type { Layout } from '../../outputs/layout';
import type { SandboxContext } from '../../runtime/sandbox';
import type { LocalImage } from '../images/local-image';
import type { Quota } from './capacity';

export interface StagingRequest extends Pick<SandboxContext, 'name' | 'job' | 'inputs' | 'interference'> {
  /** Gets what has to be released when the job is over. */
  teardown: Teardown;
  /** The files are there already, and a container may be using them: write nothing, and only work out the layout. */
  adopting: boolean;
  /** The image, which is fetched at the same time as the inputs. Undefined if that fails, and when adopting. */
  image: Promise<LocalImage | undefined>;
}

/** A job's mounts, ready on the host. */
export interface Staged {
  layout: Layout;
  mounts: MountSettings[];
  quotas: Quota[];
  /** The files on the host that the command's standard streams come from and go to. */
  stdin?: string;
  stdout?: string;
  stderr?: string;
}

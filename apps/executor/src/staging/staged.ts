import type { Teardown } from '@reprise/platform';
import type { Layout } from '../outputs/layout';
import type { LocalImage } from '../runtime/local-image';
import type { SandboxContext } from '../runtime/sandbox';
import type { Quota } from './capacity';

export interface StagingRequest extends Pick<SandboxContext, 'name' | 'job' | 'inputs' | 'interference'> {
  /** Gets what has to be released when the job is over. */
  teardown: Teardown;
  /** The files are there already, and a container may be using them: write nothing, and only work out the layout. */
  adopting: boolean;
  /** The image, which is fetched at the same time as the inputs. Undefined if that fails, and when adopting. */
  image: Promise<LocalImage | undefined>;
}

/** A file or folder of the host, or a tmpfs, and where the container sees it. The members have the names that engines use. */
export interface StagedMount {
  Type: 'bind' | 'tmpfs';
  /** Empty for a tmpfs. */
  Source: string;
  Target: string;
  ReadOnly?: boolean;
  /** A size of 0 stands for the job's memory. */
  TmpfsOptions?: { SizeBytes: number; Mode: number };
}

/** A job's mounts, ready on the host. */
export interface Staged {
  layout: Layout;
  mounts: StagedMount[];
  quotas: Quota[];
  /** The files on the host that the command's standard streams come from and go to. */
  stdin?: string;
  stdout?: string;
  stderr?: string;
}

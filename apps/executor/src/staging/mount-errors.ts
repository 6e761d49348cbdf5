import { codeOf } from '@reprise/platform';
import { JobFault } from '../runtime/job-fault';

const CLASH = 'one needs a folder at a path where another has a file';
/** The file system's errors that follow from the job's own paths. */
const PATH_FAULTS: Record<string, string> = {
  EEXIST: CLASH,
  EISDIR: CLASH,
  ENOTDIR: CLASH,
  ENAMETOOLONG: 'a name or a path in them is too long for the file system',
};

/** Throws an error from preparing a job's mounts again, as a `JobFault` if the job's paths caused it. */
export function rethrowMountError(error: unknown): never {
  const cause = PATH_FAULTS[codeOf(error) ?? ''];
  throw cause ? new JobFault(`Its mounts cannot be staged: ${cause}.`) : error;
}

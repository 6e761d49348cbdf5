import { withSizes } from '../outcomes/shortages';
import { formatBytes } from '../terminal/format';

/** A pipeline file's key for each attribute that it spells in another way. */
const KEYS = new Map([
  ['container_image', 'image'],
  ['command', 'run'],
  ['cwd', 'workdir'],
  ['environment', 'env'],
  ['secret_environment', 'secret'],
  ['secret_mounts', 'secret-file'],
  ['properties', 'label'],
  ['container_count_max', 'retries'],
  ['runtime_constraints.ram', 'memory'],
  ['runtime_constraints.vcpus', 'vcpus'],
  ['runtime_constraints.gpus', 'gpus'],
  ['runtime_constraints.internet', 'internet'],
  ['scheduling_parameters.max_run_time', 'timeout'],
  ['scheduling_parameters.partitions', 'partition'],
  ['mounts', 'inputs'],
  ['mounts.stdin', 'stdin'],
  ['mounts.stdout', 'stdout'],
]);

const ATTRIBUTE = new RegExp(`^(${[...KEYS.keys()].sort((a, b) => b.length - a.length).join('|')})(?=[:.[])`);
const MOUNT = /^mounts\[("(?:[^"\\]|\\.)*")\](?:\.(\w+))?/;
const CAUSE_OF_BLOCKAGE = /^([Ii]ts inputs could not be mounted: )?(.*)$/s;
const SHORTAGE = /needs (\d+) for (vcpus|gpus)/g;
const FULL_FOLDER = /^The tmp mount at (.*) holds (\d+) bytes, and its capacity is (\d+)\./s;
const UUID = /\b[a-z0-9]{5}-[a-z0-9]{5}-[a-z0-9]{15}\b/g;

/** Renames the field with which a refusal starts. Further on, such a word could be the user's own text. */
const withKey = (refusal: string): string =>
  refusal
    .replace(MOUNT, (_, target: string, member?: string) => {
      return `${member === 'capacity' ? 'the scratch folder' : 'the input'} ${target}`;
    })
    .replace(ATTRIBUTE, (attribute) => KEYS.get(attribute) as string);

const bytes = (digits: string): string => formatBytes(Number(digits));

const shortage = (_: string, need: string, resource: string): string =>
  `needs ${need} ${need === '1' ? resource.slice(0, -1) : resource}`;

/** A message of the stack in the words of a pipeline file. `names` has the jobs' names, by their requests' UUIDs. */
export function inFileWords(message: string, names: ReadonlyMap<string, string> = new Map()): string {
  const [, opening = '', cause = ''] = CAUSE_OF_BLOCKAGE.exec(message) ?? [];
  return withSizes(`${opening}${withKey(cause)}`)
    .replace(/\bits max_run_time of\b/, 'its timeout of')
    .replace('the vcpus, ram and gpus', 'the vcpus, memory and gpus')
    .replace(SHORTAGE, shortage)
    .replace(
      FULL_FOLDER,
      (_, folder: string, used: string, size: string) =>
        `The scratch folder ${folder} holds ${bytes(used)}, and its size is ${bytes(size)}.`,
    )
    .replace(UUID, (uuid) => names.get(uuid) ?? uuid);
}

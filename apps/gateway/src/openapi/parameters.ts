import { EMITTERS, KINDS, type JsonObject } from '@reprise/domain';
import { REQUEST_SELECTIONS } from '@reprise/replies';

const of =
  (type: string) =>
  (description: string, more: JsonObject = {}): JsonObject => ({ type, description, ...more });

const [text, whole, flag, object] = [of('string'), of('integer'), of('boolean'), of('object')];
const list = (description: string, items: JsonObject = {}): JsonObject => of('array')(description, { items });

const MOMENT = 'a position in the log, or a time such as 2030-01-02T03:04:05Z';

const epoch = (what: string): JsonObject => whole(`Only those ${what} this time, in seconds since 1970.`);

/** The schema of each parameter and member of a body. Where a name has two meanings, one is `name@context`. */
export const PARAMETERS = {
  after: text(`Start after this moment: ${MOMENT}.`),
  application: object('The ZApp.'),
  as_of: text(`Answer as things stood at this moment: ${MOMENT}.`),
  before: text('The `next` of the page before.'),
  'before@sequence': whole('Only messages before this sequence number.'),
  changes: list('What to flex.', {
    type: 'object',
    required: ['component', 'count'],
    properties: { component: { type: 'string' }, count: { type: 'integer' }, relative: { type: 'boolean' } },
  }),
  cluster_id: text("This cluster's id."),
  code: text('The code of a sign-in link.'),
  componentName: text('Only these components, separated by commas.'),
  container: text('Only for the container with this UUID.'),
  containerState: text('Only containers in these states, separated by commas.'),
  count: text('Whether to count every match.', { enum: ['exact', 'none'] }),
  deleted_outputs: flag('Also reclaim the output of containers whose collections have all been deleted.'),
  distinct: flag('Leave out repeats within the page.'),
  document: object('The Yarnfile or the ZApp.'),
  dry_run: flag('Report, and remove nothing.'),
  earlier_than_end: epoch('that ended before'),
  earlier_than_start: epoch('started before'),
  earlier_than_submit: epoch('submitted before'),
  ensure_unique_name: flag('Change a name that is taken, and do not refuse it.'),
  filters: text('JSON: a list of [attribute, operator, operand].'),
  follow: flag('Keep the answer open, and send more as it comes.'),
  format: text("The document's format.", { enum: ['yarn', 'zapp'] }),
  from: whole('The first position.'),
  gpus: whole('GPUs.'),
  grace: whole('Keep blocks that were written or used in the last so many seconds.'),
  image: text('A Docker reference.'),
  'image@tool': text('A tool, as NAME, NAME:VERSION or its UUID.'),
  include_revoked: flag('Include executors that have been revoked.'),
  include_trash: flag('Include collections that are in the trash.'),
  input: object("The input message, which the tool's schema checks."),
  kind: text('The kind of object.', { enum: [...KINDS] }),
  later_than_end: epoch('that ended after'),
  later_than_start: epoch('started after'),
  later_than_submit: epoch('submitted after'),
  limit: whole('Give at most this many.'),
  memory: whole('Memory, in MB of 2²⁰ bytes.'),
  name: text('Its name.'),
  'name@filter': text('Only those with this name.'),
  number_of_containers: whole('How many instances it is to have.'),
  object: text('Only events of these objects: UUIDs, separated by commas.'),
  offset: whole('Skip this many.'),
  only: text('Only requests like this.', { enum: [...REQUEST_SELECTIONS] }),
  order: text('Attributes, each with `asc` or `desc`, separated by commas.'),
  path: text('A path in the collection.'),
  priority: whole('From 1 to 1000.'),
  progress: of('number')('From 0 to 1.'),
  quick: flag("Do not read blocks' bytes."),
  reason: text('Why, for the record.'),
  reuse: flag('With false, it runs even if a result exists.'),
  satisfy: flag('Also find or create a container for an Uncommitted request.'),
  search: text("Words that must each occur in the name, image, command or UUID; or a container's UUID."),
  select: text('The attributes to give, separated by commas.'),
  since: text('From this time on.', { format: 'date-time' }),
  status: text('Only those with this status.'),
  steps: whole('How many numbers each series has, up to 500.', { default: 60 }),
  stream: text('Only this stream.', { enum: ['stdout', 'stderr'] }),
  subject: text('The NATS subject to publish under.'),
  ticket: text('From a download link.'),
  timeout: whole('Seconds for each attempt.'),
  to: whole('The last position.'),
  type: list('Only events of these types.', { type: 'string', enum: Object.keys(EMITTERS).sort() }),
  until: text(`Up to this moment: ${MOMENT}.`),
  'until@time': text('Up to this time.', { format: 'date-time' }),
  user: text('As the user with this UUID sees it. Only administrators may name another.'),
  user_id: text("Only this user's."),
  'uuid@set-aside': text('Only this object. By default, all.'),
  vcpus: whole('CPUs.'),
  version: text('Only containers of these versions, separated by commas.'),
  where: text('JSON: an object of attributes and the values that they must have.'),
  window: whole('How many seconds to cover, up to 31 days.', { default: 3600 }),
};

export type ParameterName = keyof typeof PARAMETERS;

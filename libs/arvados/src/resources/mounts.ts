import { z } from 'zod';
import { isObject, type Mount, type STREAMS } from '@reprise/domain';
import { namesInPath, pathFault } from '@reprise/manifests';
import {
  describedAs,
  expected,
  failed,
  filledText,
  flag,
  integer,
  json,
  mapOf,
  matching,
  oneOf,
  optional,
  parsedBy,
  parseWithin,
  refuse,
  strictObject,
  text,
} from '@reprise/schema';
import { anyUuid, hash, uuidOfKind } from '../fields/values';
import { gitUrl } from '../git/git-url';

function checkPath(context: z.core.ParsePayload<string>): void {
  const fault = pathFault(context.value);
  if (fault) refuse(context, fault);
}

/** A path in the container, with repeated and trailing slashes removed. */
export const absolutePath = matching(/^\//, 'an absolute path')
  .check(checkPath)
  .overwrite((path) => `/${namesInPath(path).join('/')}`);

/** A path in a collection or a repository. It is kept as the client spelled it. */
const innerPath = text.check(checkPath);

const exclude_from_output = flag.optional().describe('Leaves a mount under `output_path` out of the output.');

const gitTreeFields = strictObject({
  kind: oneOf('git_tree'),
  ...optional({
    git_url: gitUrl,
    'git-url': gitUrl.describe('Another spelling of `git_url`.'),
    repository_name: filledText.describe('A repository that an administrator has registered.'),
    uuid: anyUuid.describe('A registered repository.'),
    commit: filledText.describe('A commit, a branch or a tag.'),
    revisions: filledText.describe('A range of commits, any of which will do.'),
    commit_range: filledText.describe('Another spelling of `revisions`.'),
    path: innerPath.describe('The folder or file to mount. By default, the whole tree.'),
  }),
});

const countGiven = (...choices: unknown[]): number => choices.filter((choice) => choice !== undefined).length;

const gitTree = gitTreeFields
  .transform(({ 'git-url': url, commit_range: range, ...mount }, context) => {
    if (countGiven(url, mount.git_url, mount.repository_name, mount.uuid) !== 1)
      return refuse(context, 'needs exactly one of git_url, repository_name and uuid');
    if (countGiven(range, mount.revisions, mount.commit) !== 1)
      return refuse(context, 'needs exactly one of commit and revisions');
    return { ...mount, ...(url && { git_url: url }), ...(range && { revisions: range }) };
  })
  .pipe(describedAs(z.object(gitTreeFields.shape).omit({ 'git-url': true, commit_range: true })));

const subfolder = filledText
  .check(checkPath)
  .refine((name) => name !== '.' && !name.includes('/'), 'the name of a folder cannot be ".", or hold a "/"');

const writable = flag.describe('The container gets a copy that it may change.');

const MOUNTS = {
  collection: strictObject({
    kind: oneOf('collection'),
    ...optional({
      uuid: uuidOfKind('collection'),
      portable_data_hash: hash,
      path: innerPath.describe('The folder or file to mount. By default, the whole collection.'),
      writable,
    }),
    exclude_from_output,
  }),
  output: strictObject({
    kind: oneOf('output'),
    request: uuidOfKind('request').describe('The request to wait for, whose output is mounted.'),
    ...optional({
      path: innerPath.describe('The folder or file to mount. By default, the whole output.'),
      writable,
    }),
    exclude_from_output,
  }),
  outputs: strictObject({
    kind: oneOf('outputs'),
    requests: mapOf(uuidOfKind('request'), subfolder).describe(
      'The requests to wait for, by the subfolder in which the output of each is mounted.',
    ),
    exclude_from_output,
  }),
  tmp: strictObject({
    kind: oneOf('tmp'),
    capacity: integer(0).optional().describe("Bytes. Without it, the executor's disk is the limit."),
    device_type: oneOf('ram', 'ssd', 'disk', 'network').optional(),
  }),
  json: strictObject({ kind: oneOf('json'), content: json, exclude_from_output }),
  text: strictObject({ kind: oneOf('text'), content: text, exclude_from_output }),
  file: strictObject({ kind: oneOf('file'), path: absolutePath.describe('A file in another mount.') }),
  keep: strictObject({ kind: oneOf('keep') }),
  git_tree: gitTree,
} satisfies Record<Mount['kind'], z.ZodType<Mount>>;

type MountOf<K extends Mount['kind']> = (typeof MOUNTS)[K];

/** A mount of one of these kinds. */
function mountOf<K extends Mount['kind']>(
  ...kinds: K[]
): z.ZodType<z.output<MountOf<K>>, z.input<MountOf<K>>> {
  const allowed = oneOf<Mount['kind']>(...kinds);
  return parsedBy(z.union(kinds.map((kind) => MOUNTS[kind])), (mount, context) => {
    if (!isObject(mount)) return refuse(context, expected('an object', mount));
    const kind = parseWithin(context, allowed, mount.kind, 'kind');
    if (failed(context)) return z.NEVER;
    // Clients that build mounts from a struct send null for what they do not set.
    const given = Object.entries(mount).filter(
      ([name, value]) => value !== null || (kind === 'json' && name === 'content'),
    );
    return parseWithin<Mount>(context, MOUNTS[kind], Object.fromEntries(given));
  });
}

const anyMembers = mapOf(z.unknown());

/** Mounts by target. A target is an absolute path, or one of `streams`, each of which takes its own kinds. */
function mountsOf<S extends z.ZodType>(
  atPath: S,
  streams: Record<string, z.ZodType>,
): z.ZodType<Record<string, z.output<S>>, Record<string, z.input<S>>> {
  const targets = ['an absolute path', ...Object.keys(streams)].join(', or ');
  return parsedBy(mapOf(atPath), (value, context) => {
    const given = parseWithin(context, anyMembers, value);
    if (failed(context)) return z.NEVER;
    const mounts = new Map<string, unknown>();
    for (const [key, mount] of Object.entries(given)) {
      const isStream = Object.hasOwn(streams, key);
      if (!isStream && !key.startsWith('/')) return refuse(context, `a target must be ${targets}`, key);
      const target = isStream ? key : parseWithin(context, absolutePath, key, key);
      if (failed(context)) return z.NEVER;
      if (target === '/' || /^\/(proc|sys)(\/|$)/.test(target))
        return refuse(context, 'nothing can be mounted at /, or in /proc or /sys', key);
      if (mounts.has(target)) return refuse(context, `is a second spelling of the target ${target}`, key);
      mounts.set(target, parseWithin(context, streams[target] ?? atPath, mount, key));
      if (failed(context)) return z.NEVER;
    }
    return Object.fromEntries(mounts);
  });
}

const anyMount = mountOf(...(Object.keys(MOUNTS) as Mount['kind'][])).meta({ id: 'MountInput' });

export const mounts: z.ZodType<Record<string, Mount>, Record<string, z.input<typeof anyMount>>> = mountsOf(
  anyMount,
  {
    stdin: mountOf('collection', 'output', 'json', 'text', 'file'),
    stdout: mountOf('file'),
    stderr: mountOf('file'),
  } satisfies Record<(typeof STREAMS)[number], unknown>,
);

export const secretMounts = mountsOf(mountOf('text', 'json'), {});

const shownText = z.object({
  ...MOUNTS.text.shape,
  content: z.string().nullable().describe('Null if it was large, and garbage collection has removed it.'),
});

const resolvedGitTree = z.object({
  kind: z.literal('git_tree'),
  tree: z.string().optional().describe('The hash of the git tree, if a folder is mounted.'),
  blob: z.string().optional().describe('The hash of the git blob, if a file is mounted.'),
});

const shownOutputs = z.object({
  ...MOUNTS.outputs.shape,
  requests: z
    .record(z.string(), z.string())
    .nullable()
    .describe('By subfolder. Null if there were many, and garbage collection has removed the map.'),
});

/** `kinds` has the schemas that differ from those of a client's mounts. Null leaves a kind out. */
function shownMounts(
  id: string,
  kinds: Partial<Record<Mount['kind'], z.ZodType | null>>,
): z.ZodType<Record<string, Mount>> {
  const schemas = Object.values({ ...MOUNTS, text: shownText, ...kinds }).filter((kind) => kind !== null);
  return z.record(z.string(), z.union(schemas).meta({ id })) as never;
}

export const requestMounts = shownMounts('Mount', { outputs: shownOutputs });

/** A container's mounts are fixed to content. */
export const containerMounts = shownMounts('ResolvedMount', {
  git_tree: resolvedGitTree,
  output: null,
  outputs: null,
});

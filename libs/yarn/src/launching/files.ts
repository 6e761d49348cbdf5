import { invalid, isEmpty, member, type ComponentFile } from '@reprise/domain';
import type { Artifact, ConfigFile, FileType } from '../definitions/service';
import type { FullComponent } from '../definitions/resolve';
import type { Expand } from '../files/format';
import { renderFile } from '../files/render';
import { locationOf } from '../files/locations';
import type { TranslationContext } from './context';
import { WORK_DIR } from './process';

const BY_EXTENSION = new Map<string | undefined, FileType>([
  ['xml', 'XML'],
  ['json', 'JSON'],
  ['yaml', 'YAML'],
  ['yml', 'YAML'],
  ['env', 'ENV'],
  ['properties', 'PROPERTIES'],
]);

/** The API makes the type optional, and names no default. */
function typeOf({ type, dest_file: name, src_file: source, properties = {} }: ConfigFile): FileType {
  if (type) return type;
  if (properties.content !== undefined) return 'TEMPLATE';
  return BY_EXTENSION.get(name.split('.').at(-1)?.toLowerCase()) ?? (source ? 'TEMPLATE' : 'PROPERTIES');
}

async function mountedFile(
  kind: 'collection' | 'archive',
  source: string,
  context: TranslationContext,
  field: string,
): Promise<ComponentFile | undefined> {
  const location = locationOf(source, field);
  const stored = await context.fetch(field, source, (sources) => sources.stored(location));
  return stored && { kind, ...stored };
}

async function contentOf(
  file: ConfigFile,
  expand: Expand,
  context: TranslationContext,
  field: string,
): Promise<ComponentFile | undefined> {
  const { src_file: source, properties = {} } = file;
  const [type, sourceField] = [typeOf(file), `${field}.src_file`];
  if (type === 'STATIC' || type === 'ARCHIVE') {
    if (!source) throw invalid(sourceField, `is required for the type ${type}`);
    if (!isEmpty(properties)) throw invalid(`${field}.properties`, `cannot be set for the type ${type}`);
    return mountedFile(type === 'STATIC' ? 'collection' : 'archive', source, context, sourceField);
  }
  let text: string | undefined;
  if (source) {
    const location = locationOf(source, sourceField);
    text = await context.fetch(sourceField, source, (sources) => sources.text(location));
    if (text === undefined) return undefined;
  }
  return { kind: 'text', content: renderFile(type, text, properties, expand, field) };
}

/** `uri` is the store in which a relative `id` is found. */
const tarballOf = ({ id, uri }: Artifact): string =>
  uri && !/^\/|:/.test(id) ? `${uri.replace(/\/$/, '')}/${id}` : id;

/** A component's config files and its TARBALL, by their paths in the container. */
export async function filesOf(
  component: FullComponent,
  expand: Expand,
  context: TranslationContext,
  field: string,
): Promise<Record<string, ComponentFile>> {
  const files: Record<string, ComponentFile> = {};
  const { artifact } = component;
  const tarball =
    artifact?.type === 'TARBALL' &&
    (await mountedFile('archive', tarballOf(artifact), context, `${field}.artifact.id`));
  if (tarball) files[`${WORK_DIR}/lib`] = tarball;

  for (const file of component.configuration.files) {
    const place = member(`${field}.configuration.files`, file.dest_file);
    const isAbsolute = file.dest_file.startsWith('/');
    if (isAbsolute && artifact?.type !== 'DOCKER')
      throw invalid(`${place}.dest_file`, 'can be an absolute path only with a DOCKER artifact');
    const content = await contentOf(file, expand, context, place);
    const folder = content?.kind === 'text' ? 'conf' : 'resources';
    if (content) files[isAbsolute ? file.dest_file : `${WORK_DIR}/${folder}/${file.dest_file}`] = content;
  }
  return files;
}

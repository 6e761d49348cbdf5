import { parseTree, printParseErrorCode, type ParseError } from 'jsonc-parser';
import { isMap, parseDocument, Scalar, visit, type Node } from 'yaml';
import { normaliseText, syntaxError } from '@reprise/documents';
import { invalid, mapValues, own } from '@reprise/domain';
import type { FileType, Properties } from '../definitions/service';
import { badSource, type Expand, type Format } from './format';
import { hadoopXml } from './hadoop-xml';

/** Java reads a properties file as Latin-1 unless told otherwise, so everything else is escaped. */
const escapeProperty = (text: string): string =>
  text
    .replaceAll('\\', '\\\\')
    .replace(/^ /, '\\ ')
    .replace(/[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

const unescapeProperty = (text: string): string =>
  text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/g, (_, code?: string, character?: string) =>
    code ? String.fromCharCode(parseInt(code, 16)) : (character ?? ''),
  );

/** Appends the `added` lines to what is kept of a source. */
function appendLines(kept: string, added: string[]): string {
  return `${kept}${kept === '' || kept.endsWith('\n') ? '' : '\n'}${added.map((line) => `${line}\n`).join('')}`;
}

/** A comment, or an entry with its key and the lines that it is continued on. */
const PROPERTY_LINE = /^[ \t]*(?:[#!].*|((?:\\.|[^\s\\=:])+)(?:\\\n|\\.|[^\\\n])*)\n?/gm;

const javaProperties: Format = (source = '', properties, expand) =>
  appendLines(
    expand(source, escapeProperty).replace(PROPERTY_LINE, (line, key?: string) =>
      key !== undefined && Object.hasOwn(properties, unescapeProperty(key)) ? '' : line,
    ),
    Object.entries(properties).map(
      ([key, value]) =>
        `${escapeProperty(key).replace(/(?<!^\\) |[=:#!]/g, '\\$&')}=${escapeProperty(value)}`,
    ),
  );

export const shellQuoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

export const isShellName = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name);

/** An assignment, with any quoted text that runs on over more lines. */
const ENV_LINE = /^[ \t]*(?:export[ \t]+)?(\w+)=(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]|[^\s'"\\])*.*\n?/gm;

const env: Format = (source = '', properties, expand, field) => {
  const bad = Object.keys(properties).find((name) => !isShellName(name));
  if (bad !== undefined)
    throw invalid(field, `has the property ${JSON.stringify(bad)}, which cannot be a variable's name`);
  return appendLines(
    expand(source).replace(ENV_LINE, (line, name: string) => (Object.hasOwn(properties, name) ? '' : line)),
    Object.entries(properties).map(
      ([name, value]) => `${name}=${/^[\w@%+=:,./-]*$/.test(value) ? value : shellQuoted(value)}`,
    ),
  );
};

/** The source's own members keep their text, so that a number keeps every digit. */
const json: Format = (source = '{}', properties, expand, field) => {
  const text = expand(source, (value) => JSON.stringify(value).slice(1, -1));
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { disallowComments: true });
  const [fault] = errors;
  if (fault)
    throw badSource(field, syntaxError(text, fault.offset, 'JSON', printParseErrorCode(fault.error)));
  if (root?.type !== 'object') throw badSource(field, 'is not a JSON object');
  const members = [
    ...(root.children ?? [])
      .filter(({ children: [key] = [] }) => !Object.hasOwn(properties, key?.value as string))
      .map(({ offset, length }) => text.slice(offset, offset + length)),
    ...Object.entries(properties).map(([key, value]) => `${JSON.stringify(key)}: ${JSON.stringify(value)}`),
  ];
  return `{${members.map((member) => `\n  ${member}`).join(',')}\n}\n`;
};

/** Quotes keep a value a string, whatever later replaces an instance's placeholders in it. */
const quotedScalar = (value: string): Scalar =>
  Object.assign(new Scalar(value), { type: Scalar.QUOTE_DOUBLE });

const yaml: Format = (source = '', properties, expand, field) => {
  const document = parseDocument<Node>(source, { stringKeys: true, intAsBigInt: true });
  const [fault] = document.errors;
  if (fault) throw badSource(field, syntaxError(source, fault.pos[0], 'YAML', fault.code));
  if (document.contents !== null && !isMap(document.contents))
    throw badSource(field, 'is not a YAML mapping');
  visit(document, {
    Scalar(_key, node) {
      const value = typeof node.value === 'string' ? expand(node.value) : node.value;
      if (value !== node.value) Object.assign(node, { value, type: Scalar.QUOTE_DOUBLE });
    },
  });
  for (const [key, value] of Object.entries(properties)) document.set(quotedScalar(key), quotedScalar(value));
  if (document.contents === null) return '{}\n';
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
};

/** The text is the source or the property `content`. The other properties are variables in that text. */
const template: Format = (source, { content, ...variables }, expand, field) => {
  const text = content ?? (source === undefined ? undefined : expand(source));
  if (text === undefined)
    throw invalid(field, 'is a TEMPLATE, which needs a src_file or the property "content"');
  return text.replace(
    /\$\{([^${}]+)\}|\{\{([^{}]+)\}\}/g,
    (whole, dollar?: string, braces?: string) => own(variables, dollar ?? braces ?? '') ?? whole,
  );
};

export type TextType = Exclude<FileType, 'STATIC' | 'ARCHIVE'>;

const FORMATS: Record<TextType, Format> = {
  XML: hadoopXml,
  HADOOP_XML: hadoopXml,
  PROPERTIES: javaProperties,
  JSON: json,
  YAML: yaml,
  ENV: env,
  TEMPLATE: template,
};

export function renderFile(
  type: TextType,
  source: string | undefined,
  properties: Properties,
  expand: Expand,
  field: string,
): string {
  const values = mapValues(properties, (value) => expand(value));
  try {
    return FORMATS[type](source && normaliseText(source), values, expand, field);
  } catch (error) {
    throw error instanceof RangeError ? badSource(field, 'is nested too deeply') : error;
  }
}

import render from 'dom-serializer';
import { DomHandler, Element, isComment, isText, Text, type ChildNode } from 'domhandler';
import { DomUtils, Parser } from 'htmlparser2';
import type { Properties } from '../definitions/service';
import { badSource, type Format } from './format';

const EMPTY_SOURCE = '<?xml version="1.0" encoding="UTF-8"?>\n<configuration>\n</configuration>\n';
/** Hadoop's XML is three levels deep, and the parser's time grows with the square of the depth. */
const MAX_DEPTH = 100;

const ENTITIES: Properties = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

/** The serializer would also escape quotes and all but ASCII. That would change files, and so fingerprints. */
const escape = (text: string): string => text.replace(/[&<>\r]/g, (character) => ENTITIES[character] ?? '');

class DepthLimitedHandler extends DomHandler {
  override onopentag(name: string, attributes: Properties): void {
    if (this.tagStack.length > MAX_DEPTH) throw new RangeError('The XML is nested too deeply');
    super.onopentag(name, attributes);
  }
}

/** Entities stay as they are written, and a DOCTYPE is not interpreted: nothing is expanded or fetched. */
function parse(text: string): ChildNode[] {
  const handler = new DepthLimitedHandler(undefined, { withStartIndices: true, withEndIndices: true });
  new Parser(handler, { xmlMode: true, decodeEntities: false }).end(text);
  return handler.root.children;
}

const write = (nodes: ChildNode[]): string => render(nodes, { xmlMode: true, encodeEntities: false });

/** An element's offsets in its source. The parser's own offsets fall short after an end tag with a space in it. */
const spanOf = ({ startIndex, endIndex }: Element, text: string): [start: number, end: number] => [
  text.indexOf('<', startIndex ?? 0),
  text.indexOf('>', endIndex ?? 0) + 1 || text.length,
];

/** A property's name, still escaped. Hadoop takes it from an attribute or from a child element. */
function nameOf({ attribs, children }: Element): string | undefined {
  if (attribs.name !== undefined) return attribs.name.trim();
  const [name] = DomUtils.getElementsByTagName('name', children, true, 1);
  const isPlainText = name?.children.every((child) => isText(child) || isComment(child));
  return name && isPlainText ? DomUtils.textContent(name).trim() : undefined;
}

function propertyLine([name, value]: [string, string]): ChildNode[] {
  const children = Object.entries({ name, value }).map(
    ([tag, text]) => new Element(tag, {}, [new Text(escape(text))]),
  );
  return [new Text('  '), new Element('property', {}, children), new Text('\n')];
}

/**
 * Cuts the overridden properties out of the source, and adds the new ones before its end tag. The rest is
 * copied, not written again, so that the user's comments, entities and layout keep every byte.
 */
export const hadoopXml: Format = (source = EMPTY_SOURCE, properties, expand, field) => {
  const text = expand(source, escape);
  const nodes = parse(text);
  const [root] = DomUtils.getElementsByTagName('configuration', nodes, true, 1);
  const [rootStart, rootEnd] = root ? spanOf(root, text) : [0, 0];
  const added = Object.entries(properties).flatMap(propertyLine);

  const lastTag = text.lastIndexOf('<', rootEnd - 1);
  if (root && lastTag === rootStart && text.endsWith('/>', rootEnd)) {
    const filled = new Element('configuration', root.attribs, [new Text('\n'), ...added]);
    return text.slice(0, rootStart) + write([filled]) + text.slice(rootEnd);
  }
  if (!root || !text.startsWith('</configuration', lastTag))
    throw badSource(field, 'is not Hadoop XML: it has no <configuration> element');

  const overridden = new Set<string | undefined>(Object.keys(properties).map(escape));
  let [kept, offset] = ['', 0];
  for (const property of DomUtils.getElementsByTagName('property', root)) {
    const [start, end] = spanOf(property, text);
    if (start < offset || !overridden.has(nameOf(property))) continue;
    kept += text.slice(offset, start);
    offset = Math.min(end, lastTag);
  }
  return kept + text.slice(offset, lastTag) + write(added) + text.slice(lastTag);
};

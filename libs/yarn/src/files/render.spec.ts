import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { renderFile } from './render';
import { locationOf } from './locations';

const expand = (text, escape = (value) => value) => text.replaceAll('${WHO}', escape('a<b> & "c"'));
const render = (type, source, properties = {}) => renderFile(type, source, properties, expand, 'file');
const verbatim = (type, properties) => renderFile(type, undefined, properties, (text) => text, 'file');
const anyText = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...` \t\r\n\\"'$\`#!=:<>&{}-`),
    fc.string({ unit: 'grapheme', maxLength: 1 }),
  ),
});
const anyProperties = fc.dictionary(anyText, anyText, { noNullPrototype: true });

describe('a config file', () => {
  it.each(['XML', 'HADOOP_XML'])(
    'of type %s overrides properties, and keeps the rest of its source',
    (type) => {
      const source = `<configuration>
<!-- <property><name>size</name><value>0</value></property> -->
<property><name> size </name><value>1</value></property>
<property><name>owner</name><value>\${WHO}</value><final>true</final></property>
</configuration>`;

      expect(render(type, source, { size: '2 < 3' })).toBe(`<configuration>
<!-- <property><name>size</name><value>0</value></property> -->

<property><name>owner</name><value>a&lt;b&gt; &amp; "c"</value><final>true</final></property>
  <property><name>size</name><value>2 &lt; 3</value></property>
</configuration>`);
    },
  );

  it('of type PROPERTIES replaces an entry with all of its lines', () => {
    const source = '# size = 0\r\nsize : 1,\\\r\n  2\r\nmy\\ key=old\r\nlist=a,\\\n size=kept';

    expect(render('PROPERTIES', source, { size: '3', 'my key': ' é\\' })).toBe(
      '# size = 0\nlist=a,\\\n size=kept\nsize=3\nmy\\ key=\\ \\u00e9\\\\\n',
    );
  });

  it('of type JSON or YAML keeps what is nested in its source', () => {
    const wanted = { deep: { who: 'a<b> & "c"', n: 1 }, size: '2' };

    expect(
      JSON.parse(render('JSON', '{"deep": {"who": "${WHO}", "n": 1}, "size": 1}', { size: '2' })),
    ).toEqual(wanted);
    expect(parse(render('YAML', 'deep:\n  who: ${WHO}\n  n: 1\nsize: 1\n', { size: '2' }))).toEqual(wanted);
  });

  it('of type JSON keeps every digit of its numbers', () => {
    expect(render('JSON', '{"id": 12345678901234567890, "rate": 1.0}', { size: '2' })).toBe(
      '{\n  "id": 12345678901234567890,\n  "rate": 1.0,\n  "size": "2"\n}\n',
    );
  });

  it.each([
    ['ENV', 'size=1\nB=2\n'],
    ['PROPERTIES', 'size=1,\\\n  2\nb=2\n'],
    ['YAML', 'size: 1\nb: |\n  x\n  y\n'],
    ['XML', '<configuration>\n</configuration>\n'],
    ['TEMPLATE', '#!/bin/sh\necho {{size}}\n'],
  ])('of type %s is the same whatever ends the lines of its source', (type, source) => {
    for (const end of ['\r\n', '\r'])
      expect(render(type, source.replaceAll('\n', end), { size: '3' })).toBe(
        render(type, source, { size: '3' }),
      );
  });

  it('of type XML declares the encoding in which it is written', () => {
    expect(render('XML', '<?xml version="1.0" encoding="UTF-16"?><configuration/>')).toMatch(
      /^<\?xml version="1.0" encoding="UTF-8"\?>/,
    );
  });

  it('of type XML keeps entities as they are written, and expands none', () => {
    const start = `<!DOCTYPE configuration [<!ENTITY a "size"><!ENTITY b SYSTEM "other.xml">]>
<configuration>&b;<property><name>&a;</name><value>007 &#233;</value></property>`;

    expect(render('XML', `${start}</configuration>`, { size: `1.0 'é'` })).toBe(
      `${start}  <property><name>size</name><value>1.0 'é'</value></property>\n</configuration>`,
    );
  });

  it('of type XML does not take CDATA or a comment for markup', () => {
    const kept =
      '<property><name>a</name><value><![CDATA[</property><property name="b"/>]]></value></property>';
    const end = '</configuration><!-- </configuration> -->';

    expect(render('XML', `<configuration>${kept}<property name="b"/>${end}`, { b: '' })).toBe(
      `<configuration>${kept}  <property><name>b</name><value></value></property>\n${end}`,
    );
  });

  it('of type XML refuses a source that is nested without end', () => {
    expect(() => render('XML', '<a>'.repeat(100_000))).toThrow('file.src_file: is nested too deeply');
  });

  it('of any type is rendered or refused, whatever its source is', () => {
    const piece = fc.constantFrom(
      ...'<configuration> </configuration> <property> <!-- { } [ " \' : , \\ = a &a *a ${WHO} - ? --- <<'.split(
        ' ',
      ),
      ' ',
      '\n',
    );
    const source = fc.array(piece).map((pieces) => pieces.join(''));
    const type = fc.constantFrom('XML', 'PROPERTIES', 'JSON', 'YAML', 'ENV', 'TEMPLATE');
    fc.assert(
      fc.property(type, source, (...given) => {
        try {
          expect(render(...given, { a: 'b' })).toBeTypeOf('string');
        } catch (error) {
          expect(error).toMatchObject({ code: 'invalid', field: 'file.src_file' });
        }
      }),
      { numRuns: 1000 },
    );
  });

  it('of type ENV replaces a variable, also one that is quoted over several lines', () => {
    expect(render('ENV', 'export A="1\n2"\nB=\'x\nA=y\'\n', { A: 'a b' })).toBe("B='x\nA=y'\nA='a b'\n");
  });

  it('of type TEMPLATE has its other properties as variables', () => {
    expect(render('TEMPLATE', undefined, { content: '${n} {{n}} ${WHO} ${other}', n: '1' })).toBe(
      '1 1 a<b> & "c" ${other}',
    );
    expect(render('TEMPLATE', '{{n}} ${constructor}', { n: '1' })).toBe('1 ${constructor}');
  });

  it.each([
    ['XML', '<html/>', 'has no <configuration> element'],
    ['JSON', '[]', 'is not a JSON object'],
    [
      'JSON',
      '{\r\n  "a": 1\r\n  "b": 2}',
      'file.src_file: line 3, column 3: is not valid JSON: comma expected',
    ],
    ['YAML', 'a: 1\na: 2', 'file.src_file: line 2, column 1: is not valid YAML: duplicate key'],
    ['YAML', '- a', 'is not a YAML mapping'],
    ['TEMPLATE', undefined, 'needs a src_file or the property "content"'],
  ])('of type %s refuses the source %s', (type, source, reason) => {
    expect(() => render(type, source)).toThrow(reason);
  });

  it('gives any properties back unchanged to a reader of JSON or YAML', () => {
    fc.assert(
      fc.property(anyProperties, (properties) => {
        expect(JSON.parse(verbatim('JSON', properties))).toEqual(properties);
        expect(parse(verbatim('YAML', properties))).toEqual(properties);
      }),
    );
  });

  it('has one line for each property, and overriding them all leaves no old one', () => {
    fc.assert(
      fc.property(anyProperties, fc.constantFrom('PROPERTIES', 'XML'), (given, type) => {
        const properties = Object.fromEntries(
          Object.entries(given).map(([key, value]) => [`<${key}>`, value]),
        );
        const [once, entry] = [verbatim(type, properties), type === 'XML' ? '<property>' : '\n'];
        const twice = renderFile(type, once, properties, (text) => text, 'file');
        expect(twice.split(entry)).toHaveLength(Object.keys(properties).length + 1);
      }),
    );
  });

  it('gives any value back unchanged to a shell', () => {
    const values = fc.sample(anyText, 100).map((value) => value.replaceAll('\0', ''));
    const file = verbatim('ENV', Object.fromEntries(values.map((value, index) => [`V${index}`, value])));
    const script = `${file}printf '%s\\0' ${values.map((_, index) => `"$V${index}"`).join(' ')}`;

    expect(execFileSync('sh', ['-c', script]).toString().split('\0').slice(0, -1)).toEqual(values);
  });
});

describe('a location', () => {
  const hash = 'd41d8cd98f00b204e9800998ecf8427e+0';

  it.each([
    ['hdfs://name-node:8020/etc/a.xml', { store: 'hdfs', path: '/etc/a.xml' }],
    ['hdfs:///etc/a.xml', { store: 'hdfs', path: '/etc/a.xml' }],
    ['./a.xml', { store: 'hdfs', path: 'a.xml' }],
    ['file:///etc/a.keytab', { store: 'host', path: '/etc/a.keytab' }],
    [`${hash}/b/a.xml`, { store: 'collection', collection: hash, path: 'b/a.xml' }],
    [`keep:${hash}/a.xml`, { store: 'collection', collection: hash, path: 'a.xml' }],
    ['s3a://bucket/a.xml', { store: 'other', scheme: 's3a' }],
  ])('reads %s', (uri, location) => {
    expect(locationOf(uri, 'src_file')).toEqual(location);
  });

  it.each(['hdfs:///a/../b', 'hdfs://host', hash, 'keep:nothing/a'])('refuses %s', (uri) => {
    expect(() => locationOf(uri, 'src_file')).toThrow(/^src_file: must be/);
  });
});

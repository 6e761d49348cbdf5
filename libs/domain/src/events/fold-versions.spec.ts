import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { KINDS } from '../values/ids';
import { FOLD_VERSIONS } from './fold-versions';

const SOURCE = path.join(import.meta.dirname, '..');
/** These say which events are known, and choose the kind's own function. They shape no state. */
const LEFT_OUT = ['requireKnown', 'kindOf', 'EVOLVE'];

/** Each top-level function and constant of the domain, with its file. */
const declarations = fs
  .readdirSync(SOURCE, { recursive: true })
  .filter((file) => /(?<!\.spec)\.ts$/.test(file))
  .flatMap((file) => {
    const text = fs.readFileSync(path.join(SOURCE, file), 'utf8');
    const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
    return source.statements
      .flatMap((node) => (ts.isVariableStatement(node) ? [...node.declarationList.declarations] : [node]))
      .filter((node) => ts.isVariableDeclaration(node) || ts.isFunctionDeclaration(node))
      .map((node) => ({ name: node.name.text, node, source }));
  });

const imports = (source, name) =>
  source.statements.some((node) =>
    node.importClause?.namedBindings?.elements?.some((element) => element.name.text === name),
  );

/** The declarations that a name can mean in a file. */
const meanings = (name, source) =>
  declarations.filter((each) => each.name === name && (each.source === source || imports(source, name)));

/** The tokens of the declarations and of all that they use, without types, comments or layout. */
function tokensOf(roots) {
  const reached = new Set(declarations.filter(({ name }) => roots.includes(name)));
  expect(reached.size).toBe(roots.length);
  const tokens = [];
  for (const { node: declaration, source } of reached) {
    const visit = (node) => {
      if (ts.isTypeNode(node) || ts.isJSDoc(node) || node.kind === ts.SyntaxKind.CommaToken) return;
      const children = node.getChildren(source);
      if (children.length > 0) return children.forEach(visit);
      tokens.push(node.getText(source));
      if (ts.isIdentifier(node) && !LEFT_OUT.includes(node.text))
        for (const used of meanings(node.text, source)) reached.add(used);
    };
    visit(declaration);
  }
  return tokens;
}

it('has a new version for each kind whose folding has changed, so that no older snapshot is used', () => {
  const digests = KINDS.map((kind) => {
    const tokens = tokensOf(['fold', `evolve${kind[0].toUpperCase()}${kind.slice(1)}`]);
    return [kind, createHash('sha256').update(tokens.join(' ')).digest('hex').slice(0, 12)];
  });
  expect(FOLD_VERSIONS, 'Put the expected values in fold-versions.ts').toEqual(Object.fromEntries(digests));
});

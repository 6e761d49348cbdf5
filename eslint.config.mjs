import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const restricted = (message, ...selectors) => selectors.map((selector) => ({ selector, message }));

export default typescript.config(
  { ignores: ['dist/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['{apps,libs,examples}/**/*.{ts,tsx}'],
    ignores: ['**/*.spec.ts'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ['{apps,libs}/**/*.{ts,tsx}'],
    ignores: ['libs/domain/**', '**/*.spec.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...restricted(
          'Only libs/domain makes events. Call a decide function, and record what it returns.',
          'ObjectExpression:has(> Property[key.name="data"]) > Property[key.name="type"] Literal[value=/^([A-Z][a-z]+){2,}$/]',
          'CallExpression[callee.property.name="record"] > ArrayExpression > ObjectExpression',
        ),
      ],
    },
  },
  {
    // Replay is pure: time and chance arrive in commands.
    files: ['libs/domain/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now' },
        { object: 'Math', property: 'random' },
      ],
      'no-restricted-syntax': [
        'error',
        'NewExpression[callee.name="Date"][arguments.length=0]',
        ...restricted(
          "The domain knows no setting's name. Pass the name in from where the setting is read.",
          'Literal[value=/REPRISE_/]',
          'TemplateElement[value.raw=/REPRISE_/]',
          'Identifier[name=/^REPRISE_/]',
        ),
      ],
    },
  },
);
